fn main() -> std::process::ExitCode {
    nitsd::exit_code("nitsctl", nitsd::ctl::main())
}
