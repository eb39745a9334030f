//! The roles that Keycloak puts into a user's tokens: their own, their groups', and all that those
//! are composed of.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde::de::IgnoredAny;

/// A realm's roles.
#[derive(Deserialize)]
pub(super) struct Definitions {
    #[serde(default)]
    realm: Vec<Definition>,
    #[serde(default)]
    client: BTreeMap<String, Vec<Definition>>,
}

#[derive(Deserialize)]
struct Definition {
    name: String,
    composites: Option<Granted>,
}

#[derive(Deserialize)]
struct Granted {
    #[serde(default)]
    realm: Vec<String>,
    #[serde(default)]
    client: BTreeMap<String, Vec<String>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Group {
    name: String,
    path: Option<String>,
    #[serde(default)]
    realm_roles: Vec<String>,
    #[serde(default)]
    client_roles: BTreeMap<String, Vec<String>>,
    #[serde(default)]
    attributes: BTreeMap<String, IgnoredAny>,
    #[serde(default)]
    sub_groups: Vec<Group>,
}

/// A role of the realm, or of a client.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RoleName {
    client: Option<String>,
    name: String,
}

/// What a member of a group gets from it and from the groups above it.
#[derive(Clone, Default)]
pub(super) struct Membership {
    pub(super) roles: Vec<RoleName>,
    pub(super) has_attributes: bool,
}

#[derive(Default)]
pub(super) struct Hierarchy {
    composites: BTreeMap<RoleName, Vec<RoleName>>,
    /// By path, or `None` if two groups have that path, as a `/` in a name allows.
    groups: BTreeMap<String, Option<Membership>>,
    /// The role that each of our names stands for, or `None` if two would have that name.
    meanings: BTreeMap<String, Option<RoleName>>,
}

impl Hierarchy {
    pub(super) fn new(roles: Option<&Definitions>, groups: &[Group]) -> Self {
        let mut hierarchy = Self::default();
        if let Some(Definitions { realm, client }) = roles {
            realm.iter().for_each(|role| hierarchy.add_role(None, role));
            for (client, roles) in client {
                roles.iter().for_each(|role| hierarchy.add_role(Some(client), role));
            }
        }
        hierarchy.add_groups(groups, "", &Membership::default());
        hierarchy
    }

    pub(super) fn group(&self, path: &str) -> Result<Option<&Membership>, String> {
        let group = self.groups.get(path).or_else(|| self.groups.get(&format!("/{path}")));
        let twice = || {
            format!("two groups have the path `{}`; rename one in Keycloak", path.escape_debug())
        };
        group.map(|own| own.as_ref().ok_or_else(twice)).transpose()
    }

    /// These roles with all that they are composed of, under our names. The realm's come first.
    pub(super) fn expand(&self, mut open: Vec<RoleName>) -> Result<Vec<String>, String> {
        let (mut seen, mut roles) = (BTreeSet::new(), BTreeSet::new());
        while let Some(role) = open.pop() {
            let name = role.qualified();
            if self.meanings.get(&name).is_some_and(|meant| meant.as_ref() != Some(&role)) {
                let name = name.escape_debug();
                return Err(format!(
                    "the role `{name}`: two roles would have this name; rename one in Keycloak"
                ));
            }
            let parts = self.composites.get(&role).into_iter().flatten();
            open.extend(parts.filter(|&part| seen.insert(part)).cloned());
            roles.insert(role);
        }
        Ok(roles.iter().map(RoleName::qualified).collect())
    }

    fn add_role(&mut self, client: Option<&String>, Definition { name, composites }: &Definition) {
        let role = RoleName { client: client.cloned(), name: name.clone() };
        let meant = self.meanings.entry(role.qualified()).or_insert_with(|| Some(role.clone()));
        meant.take_if(|meant| *meant != role);
        if let Some(Granted { realm, client }) = composites {
            self.composites.insert(role, RoleName::all(realm, client));
        }
    }

    /// The JSON reader's limit of depth bounds the recursion.
    fn add_groups(&mut self, groups: &[Group], parent: &str, inherited: &Membership) {
        for group in groups {
            let path = group.path.clone().unwrap_or_else(|| format!("{parent}/{}", group.name));
            let mut membership = inherited.clone();
            membership.roles.extend(RoleName::all(&group.realm_roles, &group.client_roles));
            membership.has_attributes |= !group.attributes.is_empty();
            self.add_groups(&group.sub_groups, &path, &membership);
            self.groups.entry(path).and_modify(|twice| *twice = None).or_insert(Some(membership));
        }
    }
}

impl RoleName {
    pub(super) fn all(realm: &[String], by_client: &BTreeMap<String, Vec<String>>) -> Vec<Self> {
        let mut all =
            Vec::from_iter(realm.iter().map(|name| Self { client: None, name: name.clone() }));
        for (client, names) in by_client {
            all.extend(
                names.iter().map(|name| Self { client: Some(client.clone()), name: name.clone() }),
            );
        }
        all
    }

    fn qualified(&self) -> String {
        match &self.client {
            Some(client) => format!("{client}:{}", self.name),
            None => self.name.clone(),
        }
    }
}
