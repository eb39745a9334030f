//! What review can find.

use authgraph_engine::lints;
use authgraph_engine::source::Lint;
use authgraph_engine::source::Severity::{Error, Note, Warning};

lints! {
    BROKEN_RULE = "broken-rule", Error,
        "A path breaks a rule of the policy. The finding bears the rule's own name.";
    TOO_COMPLEX = "too-complex", Error,
        "A flow needs more memory to review than its limit, so nothing about it is proved.";
    VACUOUS_RULE = "vacuous-rule", Warning,
        "A rule of the policy holds only because no login matches it.";
    UNUSED_EXCEPTION = "unused-exception", Warning,
        "No login uses an exception of the policy, or its transition lets in more than its `when`.";
    SELF_MADE_EXCEPTION = "self-made-exception", Warning,
        "The flow sets what an exception's `when` reads, so it can make that true of everyone.";
    UNREACHABLE_STATE = "unreachable-state", Warning,
        "No entry leads to a state, and no `propertyRef` names it.";
    NO_WAY_OUT = "no-way-out", Warning,
        "From a state, no path leads to a login, a logout or an error.";
    UNKNOWN_RESULT = "unknown-result", Warning,
        "A transition is for a result that its class never gives, and for no button of its form.";
    MISSING_FIELD = "missing-field", Warning,
        "A state's own form lacks a field that its class needs, so nobody can pass it.";
    ANY_LEVEL = "any-level", Warning,
        "A state can grant any level, so no level says what a user has proved.";
    DONE_WITHOUT_FACTOR = "done-without-factor", Warning,
        "A path reaches AUTH_DONE, or unlocks a login, with no factor proved.";
    FAILURE_REACHES_DONE = "failure-reaches-done", Warning,
        "A failure, an unwired result or a way round a check leads to AUTH_DONE with no further check.";
    UNSET_VARIABLE = "unset-variable", Warning,
        "A variable is read where some path has not set it.";
    STALE_NOTE = "stale-note", Warning,
        "A note is read in a later request than the one that set it, when it is gone.";
    CODE_SHOWN = "code-shown", Warning,
        "A page, a condition or another code's message gives a code or its key away, or the key is public. That code then proves nothing.";
    CALLER_CHOSEN_DESTINATION = "caller-chosen-destination", Warning,
        "The caller can choose where a code goes, so it proves nothing about the user.";
    SHARED_FACTOR = "shared-factor", Warning,
        "The codes of all users go to one place, or all users have one key, so it is nobody's factor.";
    CALLER_CHOSEN_ROLE = "caller-chosen-role", Warning,
        "The caller can choose their own roles.";
    CALLER_CHOSEN_CLAIM = "caller-chosen-claim", Warning,
        "The caller can choose whom a token is about, whom it is for, or what it allows.";
    TOKEN_SHOWN = "token-shown", Warning,
        "A token goes to the caller before the login is done.";
    USER_ID_SHOWN = "user-id-shown", Warning,
        "A page shows the id of a user before any factor. It has the store's spelling, which tells whether the user exists.";
    UNVOUCHED_CALL = "unvouched-call", Warning,
        "A call may change who gets in, or something with the caller's data, after less than a rule demands. No `allow` silences it: the policy must say what it `replaces`.",
        for_the_policy;
    UNKNOWN_VARIABLE = "unknown-variable", Warning,
        "`request`, `response` or `inctx` has no variable of this name, so it is never set.";
    FIRST_FACTOR = "first-factor", Warning,
        "A state that should follow another factor can be reached with none.";
    WEAK_ENROLMENT = "weak-enrolment", Warning,
        "A credential can be enrolled or replaced with fewer than two others, so it is no further factor.";
    WEAK_ACCOUNT_PAGE = "weak-account-page", Warning,
        "An `account` state, which shows and removes the user's factors, can be reached with fewer than two credentials.";
    TEST_ONLY_CLASS = "test-only-class", Warning,
        "A state's class is meant for tests.";
    UNKNOWN_LINT = "unknown-lint", Warning,
        "An `allow` names a lint that does not exist.";
    BROAD_ASSUMPTION = "broad-assumption", Warning,
        "The policy assumes a factor of every script that cannot be run, and not of one state.";
    ASSUMPTION = "assumption", Note,
        "The proofs take something in the policy for granted.";
}
