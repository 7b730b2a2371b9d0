# The one door to Rust.

# Calls a binding with its request, and raises what it reports as an error.
rust <- function(binding, request, threads = thread_count()) {
  watch <- new.env()
  force(request)
  settings <- list(
    threads = threads, portable = isFALSE(getOption("ppgof.simd")),
    poll = poller(watch, environment()), scaled = getOption("ppgof.scaled_constant")
  )
  # R may notice Ctrl-C or a time limit at any step. It must do so only inside the poll's handlers.
  reply <- suspendInterrupts(binding(request, settings))
  if (inherits(watch$stopped, "error")) stop(watch$stopped)
  if (!is.null(reply$interrupted)) rlang::interrupt()
  if (!is.null(reply$argument)) stop_input(reply$argument, "{reply$cause}")
  if (!is.null(reply$cause)) {
    cli::cli_abort(
      c("Internal error in ppgof: {reply$cause}", i = "Please report it, with the call."),
      class = c("ppgof_internal_error", "ppgof_error"), call = NULL
    )
  }
  if (reply$unconverged) {
    warn_user(
      "A fit did not converge, so this result may be wrong.",
      paste(
        "Look for covariates that repeat each other, and for extreme values in the model or",
        "baseline."
      ),
      class = "ppgof_unconverged"
    )
  }
  reply$value
}

# Rust calls this function now and then. It shows a spinner until `env` exits, and says whether to
# stop. The cause, an interrupt or the error of a time limit, is kept in `watch`.
poller <- function(watch, env) {
  look <- function() {
    Sys.sleep(0)
    watch$start <- watch$start %||% elapsed()
    if (elapsed() - watch$start > 1 && is_watched()) {
      watch$bar <- watch$bar %||% cli::cli_progress_bar(
        format = "{cli::pb_spin} Computing, for {cli::pb_elapsed}", current = FALSE, .envir = env
      )
      cli::cli_progress_update(id = watch$bar, .envir = env)
    }
    NULL
  }
  function() {
    watch$stopped <- watch$stopped %||%
      tryCatch(allowInterrupts(look()), interrupt = identity, error = identity)
    !is.null(watch$stopped)
  }
}

# Progress is for a person at a console. In a script's log each update would be another line.
is_watched <- function() cli::is_dynamic_tty() || rlang::is_interactive()

detected <- new.env(parent = emptyenv())

thread_count <- function() {
  chosen <- getOption("ppgof.threads")
  if (!is.null(chosen)) {
    check_count(chosen, "options(ppgof.threads)")
    return(min(chosen, 256))
  }
  # Detection reads system files, so it is repeated only when its answer may change.
  setting <- list(Sys.getpid(), getOption("mc.cores"), Sys.getenv("_R_CHECK_LIMIT_CORES_"))
  if (!identical(detected$setting, setting)) {
    detected$cores <- as.numeric(parallelly::availableCores())
    detected$setting <- setting
  }
  detected$cores
}
