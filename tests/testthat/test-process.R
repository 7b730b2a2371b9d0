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

test_that("an interrupt stops a long run, after its progress bar, and leaves no thread", {
  skip_on_cran()
  skip_on_os(c("windows", "mac", "solaris"))
  output <- in_new_process(c(
    "options(cli.progress_show_after = 0)",
    "run <- function(...) gof_covariate(spatstat.data::bei, spatstat.data::bei.extra$elev, ...)",
    "threads <- function() length(dir('/proc/self/task'))",
    "invisible(run(nsim = 9)); before <- threads()",
    "for (long in list(list(nsim = 1e7), list(method = 'two-stage', nsim = c(999, 1e6)))) {",
    "  system(paste('(sleep 1.5; kill -INT', Sys.getpid(), ')'), wait = FALSE)",
    "  message(tryCatch(do.call(run, long)$method, interrupt = function(i) '\nstopped'))",
    "}",
    "message('threads left: ', threads() - before, '; p = ', run(nsim = 19)$p.value)"
  ))
  expect_equal(sum(output == "stopped"), 2)
  expect_match(output, "Simulating", all = FALSE)
  expect_match(output, "threads left: 0; p = 0.05", all = FALSE)
})

test_that("an interrupt stops one long estimate, on any thread", {
  skip_on_cran()
  skip_on_os(c("windows", "mac", "solaris"))
  output <- in_new_process(c(
    "X <- spatstat.geom::ppp(runif(1e5), runif(1e5), check = FALSE)",
    "maps <- lapply(1:6, function(k) function(x, y) sin(9 * k * x + 40 * y / k))",
    "long <- alist(intensity_covariate(X[1:99], maps, bw = rep(1, 6), dimyx = 400),",
    "  pair_correlation(X, r = 0:50 / 100))",
    "for (call in long) {",
    "  system(paste('(sleep 1; kill -INT', Sys.getpid(), ')'), wait = FALSE)",
    "  where <- function(i) message('\nstopped in ', toString(sapply(sys.calls(), `[[`, 1)))",
    "  tryCatch(withCallingHandlers(eval(call), interrupt = where), interrupt = identity)",
    "}",
    "message('bw = ', bw_covariate(X, 'x') > 0)"
  ))
  # R itself would act on the interrupt only after the call, and not through rlang.
  expect_length(grep("^stopped in .* rust, rlang::interrupt", output), 2)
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
