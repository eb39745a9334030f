//! `auto-stepup`: a login with whatever the page asks for.

use async_trait::async_trait;
use authgraph_engine::class::{
    Class, Description, Grants, Interaction, Setup, Source, VariableWrite, Written,
};
use authgraph_engine::expr::Scope;
use authgraph_engine::run::{Context, Fault, Outcome, State};
use authgraph_engine::source::Diagnostic;

pub(super) struct AutoStepup;

impl Class for AutoStepup {
    fn describe(&self, _: &Written<'_>) -> Description {
        let summary = "Logs the user in, and grants every level and role that the page asks for. \
                       The caller can ask for any, so it suits only a flow whose levels and roles \
                       protect nothing.";
        let help = "The roles so far, and those that the page asks for.";
        let roles = VariableWrite::new(Scope::Request, "actualRoles", Source::Caller, help);
        let mut class = Description::new("auto-stepup", Interaction::Done, summary)
            .nevis_name("ch.nevis.esauth.auth.states.standard.AuthAutoStepup")
            .writes(roles.uncertain())
            .takes_assumptions();
        class.grants = Grants::Any;
        class
    }

    fn build(&self, _: &mut Setup<'_>) -> Result<Box<dyn State>, Diagnostic> {
        Ok(Box::new(Self))
    }
}

#[async_trait]
impl State for AutoStepup {
    async fn process(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        let requirement = context.requirement().clone();
        context.add_roles(requirement.roles);
        Ok(Outcome::respond().granting(requirement.levels))
    }

    async fn prepare(&self, context: &mut Context<'_>) -> Result<Outcome, Fault> {
        self.process(context).await
    }
}
