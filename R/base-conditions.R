# Errors, warnings and messages. Text is a cli template, filled from the caller.

stop_input <- function(arg, cause, advice = NULL, env = parent.frame()) {
  cli::cli_abort(
    c(paste0("`", arg, "` ", cause), i = advice),
    class = "ppgof_error", argument = arg, call = NULL, .envir = env
  )
}

warn_user <- function(text, advice = NULL, env = parent.frame(), class = NULL) {
  cli::cli_warn(c(text, i = advice), class = c(class, "ppgof_warning"), .envir = env)
}

tell_user <- function(text, env = parent.frame()) {
  cli::cli_inform(text, class = "ppgof_message", .envir = env)
}

# Runs the user's code or another package's, and blames a failure on `arg`.
blaming <- function(arg, cause, code) {
  tryCatch(code, error = function(e) {
    if (inherits(e, "ppgof_error")) stop(e)
    stop_input(arg, paste0(cause, ": {conditionMessage(e)}"))
  })
}

need_package <- function(package, arg) {
  if (!requireNamespace(package, quietly = TRUE)) {
    stop_input(arg, "needs the package {package}.", "Run `install.packages(\"{package}\")`.")
  }
}

big_number <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)
