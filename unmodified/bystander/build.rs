fn main() {
    println!("cargo::rustc-env=FROM_THE_BUILD_SCRIPT=7");
}
