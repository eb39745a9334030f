# Copy to .github/workflows/flow.yml. On each pull request it checks a flow against its policy and
# comments what the change means. It fails if a rule is broken, if the flow has become weaker, or if
# a change cannot be shown to be harmless.
#
# Set FLOW and POLICY below, and two variables of your repository: AUTHGRAPH_REPOSITORY, the git
# address of authgraph, and AUTHGRAPH_COMMIT, the commit of it to build.
name: Review the login flow

on: pull_request

permissions:
  contents: read
  pull-requests: write

env:
  FLOW: flows/login.yaml
  POLICY: flows/policy.yaml

jobs:
  review:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          # HEAD is the pull request merged into its base, and HEAD^ is that base.
          fetch-depth: 2
          persist-credentials: false

      - id: cache
        uses: actions/cache@v4
        with:
          path: ~/.cargo/bin/authgraph
          key: authgraph-${{ runner.os }}-${{ vars.AUTHGRAPH_COMMIT }}

      - name: Install authgraph
        if: steps.cache.outputs.cache-hit != 'true'
        env:
          REPOSITORY: ${{ vars.AUTHGRAPH_REPOSITORY }}
          COMMIT: ${{ vars.AUTHGRAPH_COMMIT }}
        run: cargo install --locked --git "$REPOSITORY" --rev "$COMMIT" authgraph

      - name: Check
        run: authgraph check "$FLOW" --policy "$POLICY" --strict

      - name: Compare
        if: ${{ !cancelled() }}
        run: |
          # The base's policy judges, so that a change cannot bring its own.
          compare() { authgraph diff "HEAD^:$FLOW" "HEAD:$FLOW" --policy "HEAD^:$POLICY" "$@"; }
          compare --format html > "$RUNNER_TEMP/diff.html" || true
          compare --strict --format markdown > "$RUNNER_TEMP/diff.md"

      - name: Comment
        # A pull request from a fork may not comment. It still gets the job's summary.
        if: ${{ !cancelled() }}
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.pull_request.number }}
          IS_FORK: ${{ github.event.pull_request.head.repo.fork }}
        run: |
          comment="$RUNNER_TEMP/diff.md"
          [ -s "$comment" ] || echo "The flow could not be compared. The job's log says why." > "$comment"
          cat "$comment" >> "$GITHUB_STEP_SUMMARY"
          [ "$IS_FORK" = true ] || gh pr comment "$NUMBER" --body-file "$comment" --edit-last --create-if-none

      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: flow-diff
          path: ${{ runner.temp }}/diff.html
