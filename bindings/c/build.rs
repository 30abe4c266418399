//! Gives the shared library the name under which it is installed.

fn main() {
    match std::env::var("CARGO_CFG_TARGET_OS").as_deref() {
        // A tracker's threads end a moment after it is freed, so the library's code must stay loaded.
        Ok("linux") => println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libictus.so.0,-z,nodelete"),
        Ok("macos") => println!("cargo::rustc-cdylib-link-arg=-Wl,-install_name,@rpath/libictus.0.dylib"),
        _ => {}
    }
}
