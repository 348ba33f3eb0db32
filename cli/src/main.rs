//! The `tidecache` binary.

fn main() -> std::process::ExitCode {
    tidecache_cli::main()
}
