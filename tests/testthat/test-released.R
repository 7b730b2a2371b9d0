release <- readRDS(test_path("fixtures", "release-1.rds"))

test_that("every released export, method and argument is where it was, with its default", {
  expect_equal(setdiff(release$exports, getNamespaceExports("ppgof")), character())
  today <- signatures()
  for (name in names(release$signatures)) {
    before <- release$signatures[[name]]
    # NULL reads a colour table as categories, which were once smoothed as numbers.
    if (name == "as_covariate") before[["categorical"]] <- "NULL"
    by_position <- seq_len(match("...", names(before), length(before)))
    expect_equal(names(today[[name]])[by_position], names(before)[by_position], label = name)
    expect_equal(today[[name]][names(today[[name]]) %in% names(before)], before, label = name)
  }
})

test_that("the calls cover every released export", {
  expect_equal(setdiff(release$exports, unlist(lapply(released_calls, all.names))), character())
})

test_that("a seeded call gives the released class, fields and values", {
  calls <- released_calls[names(release$results)]
  # The released default pilot was the bandwidth itself, which made the test liberal.
  calls$default$pilot <- quote(bw_covariate(X, Z))
  today <- released_results(release$data, calls)
  # This test has no pilot, but the threshold of its map is from the default one.
  today$asymptotic$choices["pilot"] <- list(NULL)
  # Gibbs models are drawn by a shorter chain, so only their replicates are new.
  today$gibbs[c("replicates", "maxima")] <- release$results$gibbs[c("replicates", "maxima")]
  today$gibbs$p.value <- release$results$gibbs$p.value
  for (name in names(release$results)) {
    before <- documented(release$results[[name]])
    expect_equal(documented(today[[name]]), before, tolerance = 1e-6, label = name)
    expect_equal(derived(today[[name]]), release$derived[[name]], tolerance = 1e-6, label = name)
  }
})

test_that("every kind of saved result prints, plots, predicts and simulates as it did", {
  for (name in names(release$results)) {
    result <- release$results[[name]]
    expect_output(print(result))
    expect_equal(derived(result), release$derived[[name]], tolerance = 1e-6, label = name)
    if (!is.null(utils::getS3method("plot", class(result)[1], optional = TRUE))) {
      expect_true("C_plot_new" %in% quietly(drawn(plot(result))), label = name)
    }
  }
  expect_s3_class(dclf.test(release$results$default, nsim = 3, verbose = FALSE), "htest")
  expect_s3_class(check_poisson(release$results$thomas, nsim = 3), "poisson_check")
})
