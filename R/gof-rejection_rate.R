#' Level and power by simulation
#'
#' Simulates data many times, tests each data set, and reports how often the test
#' rejects. That is the test's level if the data obey the null hypothesis, and
#' its power if they do not.
#'
#' @section Clusters and schedulers:
#' The runs go to the workers of [future::plan()]. Each has its own random stream,
#' so [set.seed()] gives the same result under any plan. Workers on this machine
#' share its threads; those elsewhere use the cores that they were given. ppgof
#' must be installed on every worker.
#'
#' ```r
#' future::plan("multisession", workers = 4)
#'
#' # On Slurm, with a job template as described in the package batchtools
#' future::plan(
#'   future.batchtools::batchtools_slurm,
#'   template = "slurm.tmpl", workers = 20, resources = list(ncpus = 4)
#' )
#' ```
#'
#' @param simulate A function of no arguments that returns one data set.
#' @param test A function of the data set that returns an `htest`, or a p-value.
#' @param nrep An integer: the number of runs.
#' @param alpha A number: a run rejects if its p-value is at most this.
#' @return A list of class `rejection_rate`, with the `rate`, its standard error
#'   `se`, its exact 95% interval `conf.int`, and all the `p.values`. Warnings from
#'   the runs are counted and reported once; an error in any run stops the study.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' rejection_rate(
#'   function() rpoispp(function(x, y) 300 * x * (1 + y)),
#'   function(X) gof_covariate(X, "x", nsim = 39, dimyx = 32),
#'   nrep = 40
#' )
#' @export
rejection_rate <- function(simulate, test, nrep, alpha = 0.05) {
  check_given("simulate", "test", "nrep")
  if (!is.function(simulate)) stop_input("simulate", "must be a function of no arguments.")
  if (!is.function(test)) stop_input("test", "must be a function of one data set.")
  check_replicates(nrep, "nrep")
  check_probability(alpha, "alpha")
  streams <- random_streams(nrep)
  state <- random_state()
  on.exit(set_random_state(state))
  runs <- if (uses_workers()) {
    do.call(c, across_workers(nrep, study_chunk, streams = streams, draw = simulate, test = test))
  } else {
    advance <- progress(nrep)
    study_chunk(seq_len(nrep), streams, simulate, test, advance)
  }
  warnings <- unlist(lapply(runs, `[[`, "warning"))
  if (length(warnings) > 0) {
    warn_user("{length(warnings)} of {nrep} runs gave a warning. The first: {warnings[1]}")
  }
  p_values <- vapply(runs, `[[`, numeric(1), "p")
  rejections <- sum(p_values <= alpha * (1 + 1e-12))
  rate <- rejections / nrep
  fields <- list(
    rate = rate, estimate = c(`rejection rate` = rate), se = sqrt(rate * (1 - rate) / nrep),
    conf.int = stats::binom.test(rejections, nrep)$conf.int, p.values = p_values,
    nrep = nrep, alpha = alpha, method = paste("Rejection rate at level", alpha),
    data.name = paste(nrep, "simulated data sets")
  )
  new_result(fields, c("rejection_rate", "htest"))
}

study_chunk <- function(runs, streams, draw, test, advance = identity) {
  lapply(runs, function(run) {
    set_random_state(streams[, run])
    outcome <- new.env()
    result <- withCallingHandlers(
      {
        data <- blaming("simulate", paste("failed in run", run), draw())
        blaming("test", paste("failed in run", run), test(data))
      },
      warning = function(w) {
        outcome$warning <- outcome$warning %||% conditionMessage(w)
        invokeRestart("muffleWarning")
      },
      ppgof_message = function(m) invokeRestart("muffleMessage")
    )
    p <- if (is.list(result)) result[["p.value"]] else result
    if (!is_numbers(p) || p < 0 || p > 1) stop_input("test", "gave no p-value in run {run}.")
    advance(1)
    list(p = as.numeric(p), warning = outcome$warning)
  })
}
