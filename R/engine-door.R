# The one door to Rust.

# Calls a binding with its request, and raises what it reports as an error.
rust <- function(binding, request, threads = thread_count()) {
  reply <- binding(request, list(threads = threads, portable = isFALSE(getOption("ppgof.simd"))))
  if (!is.null(reply$interrupted)) rlang::interrupt()
  if (!is.null(reply$argument)) stop_input(reply$argument, "{reply$cause}")
  if (!is.null(reply$cause)) {
    cli::cli_abort(
      c("Internal error in ppgof: {reply$cause}", i = "Please report it, with the call."),
      class = c("ppgof_internal_error", "ppgof_error"), call = NULL
    )
  }
  reply$value
}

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
