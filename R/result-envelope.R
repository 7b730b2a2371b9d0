#' Envelopes and deviation tests for a fitted intensity
#'
#' Simulates patterns from the fit, and compares a summary function of the data with theirs.
#' Through this method spatstat's `dclf.test()` and `mad.test()` work on a fit or a test result.
#'
#' @details
#' The intensity is fitted again to every simulated pattern, with the bandwidths
#' of the original fit, and passed to `fun` as `lambda`: its values at the events.
#' Without that the data, which the fit follows, would be treated differently
#' from the simulations. [check_poisson()] says what is simulated.
#'
#' Do not use `bits.test()` or `dg.test()` on these objects: their second stage
#' would test complete spatial randomness instead.
#'
#' @param Y Any result that [check_poisson()] takes.
#' @param fun `NULL`, or a summary function such as `Kinhom` or `pcfinhom`. The
#'   default is a faster equivalent of `Linhom` with translation edge correction.
#' @param nsim An integer: the number of simulations.
#' @param ... Arguments of [spatstat.explore::envelope()] and of `fun`.
#' @param simulate `NULL`, or another source of patterns, in any form that
#'   [spatstat.explore::envelope()] takes.
#' @param Yname `NULL`, or a string: the data's name in the output.
#' @return An `envelope`.
#' @seealso [check_poisson()]
#' @examples
#' library(spatstat)
#' set.seed(1)
#' fit <- intensity_covariate(bei, bei.extra$elev)
#' plot(envelope(fit, nsim = 19, verbose = FALSE))
#' dclf.test(fit, nsim = 19, verbose = FALSE)
#' @export
envelope.intensity_covariate <- function(Y, fun = NULL, nsim = 99, ..., simulate = NULL,
                                         Yname = NULL) { # nolint: object_name_linter.
  name <- Yname %||% label_of(substitute(Y), "fit")
  # The user's names and expressions are looked up from the caller.
  caller <- parent.frame()
  process <- fitted_process(Y, "Y")
  check_replicates(nsim)
  if (rlang::is_string(fun)) fun <- get0(fun, caller, mode = "function", ifnotfound = fun)
  if (!is.null(fun) && !is.function(fun)) stop_input("fun", "must be a function.")
  summary <- fun %||% default_summary(process$X, c(...names(), names(list(...)[["funargs"]])))
  accepted <- names(formals(summary))
  refitted <- function(X, ...) {
    arguments <- c(list(lambda = process$lambda(X)), list(...))
    if (!"..." %in% accepted) arguments <- arguments[names(arguments) %in% accepted]
    do.call(summary, c(list(quote(X)), arguments))
  }
  run <- function(..., envir.simul = caller) { # nolint: object_name_linter.
    spatstat.explore::envelope(
      process$X, refitted, nsim, ...,
      simulate = simulate %||% process$draw, Yname = name, envir.simul = envir.simul
    )
  }
  if (!is.null(simulate)) {
    return(run(...))
  }
  if (process$simulated == "labels") tell_user("Simulating {simulated_text(\"labels\")}.")
  with_simulation_type(run(...), process$simulated)
}

# spatstat names what was simulated, in an envelope and in a test of it, by these codes.
with_simulation_type <- function(envelope, simulated) {
  if (simulated != "labels") {
    poisson <- simulated == "Poisson"
    attr(envelope, "einfo")[c("simtype", "pois")] <- list(if (poisson) "rmh" else "kppm", poisson)
  }
  envelope
}

#' @rdname envelope.intensity_covariate
#' @export
envelope.gof_covariate <- envelope.intensity_covariate

#' @rdname envelope.intensity_covariate
#' @export
envelope.ppgof_test <- envelope.intensity_covariate

#' @rdname envelope.intensity_covariate
#' @export
envelope.intensity_model <- envelope.intensity_covariate

#' @rdname envelope.intensity_covariate
#' @export
envelope.pattern_explanation <- envelope.intensity_covariate
