#![no_main]

use std::sync::LazyLock;

use impinge::{Job, Mesh};

/// Given to every job, so that none can name a `.geo` script.
static MESH: LazyLock<Mesh> =
    LazyLock::new(|| Mesh::parse(include_bytes!("../../meshes/patch_2d.msh"), "patch_2d.msh").unwrap());

libfuzzer_sys::fuzz_target!(|text: &str| {
    // A curve would be read from any path the fuzzer makes up, even through an escaped key.
    if text.contains("file") || text.contains('\\') {
        return;
    }
    if let Err(error) = Job::parse(text, ".").and_then(|job| job.with_mesh(MESH.clone()).build()) {
        let _ = error.to_string();
    }
});
