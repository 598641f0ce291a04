//! Standard input and output. On wasm32-unknown-unknown, which has neither, `../../bare.mjs` stands in.

#[cfg(not(target_os = "unknown"))]
pub fn input() -> Vec<u8> {
    let mut bytes = Vec::new();
    std::io::copy(&mut std::io::stdin(), &mut bytes).expect("standard input");
    bytes
}

#[cfg(not(target_os = "unknown"))]
pub fn output(bytes: &[u8]) {
    std::io::Write::write_all(&mut std::io::stdout(), bytes).expect("standard output");
}

#[cfg(target_os = "unknown")]
#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn input_bytes() -> usize;
    fn copy_input(to: *mut u8);
    fn write(descriptor: u32, from: *const u8, len: usize);
}

#[cfg(target_os = "unknown")]
pub fn input() -> Vec<u8> {
    std::panic::set_hook(Box::new(|panic| write_to(2, format!("{panic}\n").as_bytes())));
    let mut bytes = vec![0; input_bytes()];
    // SAFETY: the host writes as many bytes as it has just said.
    unsafe { copy_input(bytes.as_mut_ptr()) };
    bytes
}

#[cfg(target_os = "unknown")]
pub fn output(bytes: &[u8]) {
    write_to(1, bytes);
}

#[cfg(target_os = "unknown")]
fn write_to(descriptor: u32, bytes: &[u8]) {
    // SAFETY: the host only reads these bytes, and keeps no pointer.
    unsafe { write(descriptor, bytes.as_ptr(), bytes.len()) };
}
