//! Mistakes in the definitions file stop the start, at their line.

use super::{FLOW, KEYS, Site, credential, policy};

#[test]
fn each_mistake_is_named() {
    let otp = |settings| {
        format!("otpPolicies: {{p: {{{settings}}}}}\notpDefinitions: {{sms: {{policy: p}}}}")
    };
    for (file, cause) in [
        (policy("limitSfot: 3"), "did you mean `limitSoft`"),
        (policy("limitSoft: 0"), "limitSoft"),
        (policy("limitSoft: 3, LIMITSOFT: 9"), "written twice"),
        (
            policy("credentialLengthMin: 20, credentialLengthMax: 10"),
            "exceeds `credentialLengthMax`",
        ),
        (policy("credentialLengthMax: 8, digitsMin: 9"), "no password this short"),
        (policy("allowedRegex: '('"), "allowedRegex"),
        (credential("policy: strict"), "`credentialPolicies` has no `strict`"),
        (credential("application: shop"), "`applications` has no `shop`"),
        (credential("organization: SME"), "`organizations` has no `SME`"),
        (credential("hashAlgorithm: MD5"), "hashAlgorithm"),
        (credential("memoryKiB: 8, parallelism: 2"), "each lane needs"),
        (credential("encryption: true"), "needs a key under `recordKeys`"),
        (credential("endToEndEncryption: true"), "needs a key under `endToEndKey`"),
        (credential("dataAdapterProxy: true"), "`dataAdapterUrl`"),
        ("credentialDefinitions: [pin]".into(), "no credential `password` is defined"),
        ("credentialPolicies: {unused: {limitSoft: 3}}".into(), "uses this policy"),
        ("organizations: [SME, sme]".into(), "written twice"),
        ("recordKeys: {one: 'file://gone.key'}".into(), "cannot read gone.key"),
        ("recordKeys: {one: 'file://short.key'}".into(), "32 bytes in Base64"),
        (otp("length: 10"), "4 to 9 digits"),
        (otp("genAlgorithm: OTP_RANDOM_DIGIT_GROUPS, groupSize: 3"), "multiple of `groupSize`"),
        (otp("genAlgorithm: OTP_RANDOM_DIGIT_GROUPS, groupSize: 1, length: 11"), "too few"),
    ] {
        let report = Site::load(FLOW, &file).err().unwrap_or_else(|| panic!("it loads: {file}"));
        assert!(report.contains(cause) && report.contains(".yaml:"), "{file}\n{report}");
    }
}

#[test]
fn a_pasted_key_is_refused_and_never_shown() {
    let key = KEYS[0].1.trim();
    for file in
        ["recordKeys: {one: KEY}", "endToEndKey: KEY", "endToEndKy: KEY", "recordKeys: [KEY"]
    {
        let report = Site::load(FLOW, &file.replace("KEY", key)).err().unwrap();
        assert!(!report.contains(&key[..12]), "{report}");
    }
}

#[test]
fn limits_are_said_in_one_place() {
    let both = FLOW.replace("users.yaml", "users.yaml, maxFailures: 9");
    assert!(Site::load(&both, "").err().unwrap().contains("the policy's `limitSoft`"));
    let lax = format!("{FLOW}  Other: {{class: password, results: {{ok: Done}}}}");
    assert!(Site::load(&lax, "").err().unwrap().contains("must have the same `definitions`"));
}
