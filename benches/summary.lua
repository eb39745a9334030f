-- The last line of a run, which load.py reads.
return function(summary, latency, count, failed)
  for _, errors in pairs(summary.errors) do
    failed = failed + errors
  end
  local line = '{"count": %d, "failed": %d, "microseconds": %d, "p99": %d}'
  print(line:format(count, failed, summary.duration, latency:percentile(99)))
end
