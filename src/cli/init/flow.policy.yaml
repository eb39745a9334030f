# What every login must meet. `check` proves it over all paths, or shows a path that breaks it:
#
#   authgraph check flow.yaml --policy flow.policy.yaml --strict
#
# To see that, change `notEnrolled: Recovery` in flow.yaml to `notEnrolled: Enrol`.
rules:
  - name: two factors for the app
    domain: app
    factors: 2    # of different kinds, both for the user who ends up logged in
