test_that("a panic in Rust is an error, and leaves R working", {
  t <- toy()
  fit <- intensity_covariate(t$X, t$Z)
  damaged <- fit
  damaged$domain$events$sites[1] <- 1000000L
  expect_error(as.function(damaged)(1), "Internal error", class = "ppgof_internal_error")
  expect_identical(intensity_covariate(t$X, t$Z), fit)
})

test_that("forked children give the parent's numbers", {
  skip_on_cran()
  skip_on_os("windows")
  run <- function(seed) seeded(gof_covariate(toy()$X, toy()$Z, nsim = 199), seed)$replicates
  expected <- lapply(1:2, run)
  expect_identical(parallel::mclapply(1:2, run, mc.cores = 2), expected)
  study <- function() {
    seeded(rejection_rate(function() toy()$X, function(X) gof_covariate(X, toy()$Z), 4))
  }
  alone <- study()
  withr::local_options(parallelly.fork.enable = TRUE)
  old <- future::plan("multicore", workers = 2)
  withr::defer(future::plan(old))
  expect_identical(study(), alone)
})

test_that("a bar or a spinner is shown on a terminal and at a console, but not in a log", {
  # Both are told that they began a minute ago.
  bar <- function() {
    advance <- ppgof:::progress(3)
    state <- environment(advance)$state
    state$start <- state$start - 60
    advance()
    !is.null(state$bar)
  }
  spinner <- function() {
    watch <- list2env(list(start = ppgof:::elapsed() - 60))
    expect_false(ppgof:::poller(watch, environment())())
    !is.null(watch$bar)
  }
  shown <- function(terminal, console) {
    withr::local_options(
      cli.dynamic = terminal, rlang_interactive = console, cli.progress_show_after = Inf
    )
    c(bar(), spinner())
  }
  expect_equal(shown(terminal = TRUE, console = FALSE), c(TRUE, TRUE))
  expect_equal(shown(terminal = FALSE, console = TRUE), c(TRUE, TRUE))
  expect_equal(shown(terminal = FALSE, console = FALSE), c(FALSE, FALSE))
})

test_that("a slow script writes only its own output", {
  skip_on_cran()
  withr::local_envvar(R_CLI_DYNAMIC = NA, CLI_TICK_TIME = 10)
  output <- in_new_process(c(
    "options(cli.progress_show_after = 0)",
    "slow <- function() { Sys.sleep(0.3); rnorm(5) }",
    "writeLines(class(rejection_rate(slow, t.test, 4))[1])"
  ))
  expect_equal(output, "rejection_rate")
})

# Lines that define interrupted(label, code). Another process sends Ctrl-C once `code` has shown
# the bar or spinner with that label, however long that takes.
interrupter <- c(
  "options(cli.dynamic = TRUE, cli.progress_show_after = 0)",
  "flag <- tempfile(); wanted <- NULL; due <- FALSE",
  "system(wait = FALSE, sprintf(",
  "  '(while kill -0 %1$d; do rm %2$s && kill -INT %1$d; sleep 0.05; done) >/dev/null 2>&1',",
  "  Sys.getpid(), shQuote(flag)))",
  "made <- function(text) due <<- !is.null(wanted) && any(grepl(wanted, text))",
  "ask <- function() if (due) { due <<- FALSE; wanted <<- NULL; file.create(flag) }",
  "trace('cli_progress_bar', quote(.GlobalEnv$made(c(name, format))),",
  "  print = FALSE, where = asNamespace('cli'))",
  "trace('cli_progress_update', quote(force <- TRUE), exit = quote(.GlobalEnv$ask()),",
  "  print = FALSE, where = asNamespace('cli'))",
  "interrupted <- function(label, code) {",
  "  wanted <<- label",
  "  where <- function(i) message('\nstopped in ', toString(sapply(sys.calls(), `[[`, 1)))",
  "  invisible(tryCatch(withCallingHandlers(code, interrupt = where), interrupt = identity))",
  "}"
)

test_that("an interrupt stops a long run, after its progress bar, and leaves no thread", {
  skip_on_cran()
  skip_on_os(c("windows", "mac", "solaris"))
  output <- in_new_process(c(
    interrupter,
    "run <- function(...) gof_covariate(spatstat.data::bei, spatstat.data::bei.extra$elev, ...)",
    "threads <- function() length(dir('/proc/self/task'))",
    "invisible(run(nsim = 9)); before <- threads()",
    "interrupted('Simulating', run(nsim = 1e7))",
    "interrupted('Simulating', run(method = 'two-stage', nsim = c(999, 1e6)))",
    # The system lists a thread for a moment after it has ended.
    "for (wait in 1:600) if (threads() > before) Sys.sleep(0.1)",
    "message('threads left: ', max(0, threads() - before), '; p = ', run(nsim = 19)$p.value)"
  ))
  expect_length(grep("^stopped in ", output), 2)
  expect_match(output, "Simulating", all = FALSE)
  expect_match(output, "threads left: 0; p = 0.05", all = FALSE)
})

test_that("an interrupt stops one long estimate, after its spinner, on any thread", {
  skip_on_cran()
  skip_on_os(c("windows", "mac", "solaris"))
  # Either call would last far beyond the second after which the spinner starts.
  output <- in_new_process(c(
    interrupter,
    "X <- spatstat.geom::ppp(runif(1.5e5), runif(1.5e5), check = FALSE)",
    "maps <- lapply(1:6, function(k) function(x, y) sin(9 * k * x + 40 * y / k))",
    "interrupted('Computing', intensity_covariate(X[1:99], maps, bw = rep(1, 6), dimyx = 400))",
    "interrupted('Computing', pair_correlation(X, r = 0:50 / 100))",
    "message('bw = ', bw_covariate(X, 'x') > 0)"
  ))
  # R itself would act on the interrupt only after the call, and not through rlang.
  expect_length(grep("^stopped in .* rust, rlang::interrupt", output), 2)
  expect_match(output, "Computing", all = FALSE)
  expect_match(output, "bw = TRUE", all = FALSE)
})

test_that("under a cap on memory, large work is an error and R goes on", {
  skip_on_cran()
  skip_on_os(c("windows", "mac", "solaris"))
  cap <- "ulimit -v 1200000; OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1"
  output <- in_new_process(before = cap, c(
    "run <- function(...) suppressWarnings(gof_covariate(spatstat.data::bei, 'x', nsim = 3, ...))",
    "for (side in c(1e5, 9000, 4000, 3000, 2500, 64)) {",
    "  message(tryCatch(class(run(dimyx = side))[1], error = function(e) class(e)[1]))",
    "}"
  ))
  expect_length(output, 6)
  expect_equal(output[c(1, 2, 6)], c("ppgof_error", "ppgof_error", "gof_covariate"))
})
