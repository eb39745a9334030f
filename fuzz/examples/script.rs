#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| authgraph_states::fuzzing::script(data));
