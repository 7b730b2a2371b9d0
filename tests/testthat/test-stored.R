test_that("results of every format version still print, plot, predict and simulate", {
  paths <- dir(test_path("fixtures"), "^results-", full.names = TRUE)
  expect_length(paths, ppgof:::format_version)
  for (stored in lapply(paths, readRDS)) {
    results <- stored$results
    Map(expect_close, stored_numbers(results), stored$numbers, 0.01)
    for (result in results) expect_output(print(result))
    for (result in results[names(results) != "rate"]) {
      expect_true("C_plot_new" %in% drawn(plot(result)))
    }
    expect_s3_class(simulate(results$fit)[[1]], "ppp")
    expect_s3_class(dclf.test(results$test, nsim = 3, verbose = FALSE), "htest")
  }
})

test_that("results hold only data, and work in a new process", {
  results <- results_to_store()
  kinds <- rapply(lapply(results, unclass), typeof, how = "unlist")
  # A result keeps its call, for update().
  other <- kinds[!kinds %in% c("double", "integer", "character", "logical", "raw")]
  expect_identical(unique(paste(sub(".*[.]", "", names(other)), other)), "call language")
  skip_on_cran()
  path <- withr::local_tempfile()
  saveRDS(results$test, path)
  output <- in_new_process(c(
    sprintf("test <- readRDS(%s); pdf(NULL); plot(test); print(test)", deparse(path)),
    "cat(max(predict(test$fit)), simulate(test$fit, seed = 1)[[1]]$n, '\n')"
  ))
  fit <- results$test$fit
  expected <- c(max(predict(fit)), simulate(fit, seed = 1)[[1]]$n)
  expect_equal(scan(text = utils::tail(output, 1), quiet = TRUE), expected, tolerance = 1e-6)
})

test_that("a result from a later version is refused", {
  fit <- intensity_covariate(toy()$X, toy()$Z)
  fit$format_version <- 99L
  expect_refusal(predict(fit), "later version")
})
