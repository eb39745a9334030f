# What every login must meet. `check` proves it over all paths, or shows a path that breaks it:
#
#   authgraph check flow.yaml --policy flow.policy.yaml --strict
#
# To see that, change `notEnrolled: Recovery` in flow.yaml to `notEnrolled: Enrol`.
rules:
  - name: two factors for the app
    domain: app
    factors: 2    # of different kinds, both for the user who ends up logged in

  # A rule can be about some logins only, and can demand other things. Some to start from:
  #
  # - {name: no single theft gets in, credentials: 2, kinds: [knowledge, possession]}
  # - {name: an app once set up is asked for, enrolled: totp, anyOf: [Totp, Recovery]}
  # - {name: everyone gives a password, through: [{state: Password, result: ok}]}
  # - {name: admins resist phishing, role: admin, phishingResistant: true}
  # - {name: each payment is confirmed, level: payment, factors: 1, fresh: true}
  # - {name: the shop's payments, client: shop, scope: payments, factors: 2}    # with --oauth
  # - name: two factors outside the office
  #   factors: 2
  #   except:
  #     - {state: Route, result: office, when: "#{request.inNetwork('10.1.0.0/16')}", factors: 1,
  #        reason: the office has a guard at the door}

# What you vouch for where review cannot see: what a call proves or replaces, and which sources
# mean the same person by the same id.
#
# states:
#   Push: {proves: {ok: possession}}
#   SaveNumber: {replaces: [mobile]}
# sameUsers: [[Directory, Password]]
