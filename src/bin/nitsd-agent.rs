fn main() -> std::process::ExitCode {
    nitsd::exit_code("nitsd-agent", nitsd::agent::main())
}
