release <- readRDS(test_path("fixtures", "release-1.rds"))
release_2 <- readRDS(test_path("fixtures", "release-2.rds"))
release_3 <- readRDS(test_path("fixtures", "release-3.rds"))

test_that("every released export, method and argument is where it was, with its default", {
  today <- signatures()
  # NULL reads a colour table as categories, which were once smoothed as numbers.
  release$signatures$as_covariate[["categorical"]] <- "NULL"
  for (record in list(release, release_2, release_3)) {
    expect_equal(setdiff(record$exports, getNamespaceExports("ppgof")), character())
    for (name in names(record$signatures)) {
      before <- record$signatures[[name]]
      by_position <- seq_len(match("...", names(before), length(before)))
      expect_equal(names(today[[name]])[by_position], names(before)[by_position], label = name)
      expect_equal(today[[name]][names(today[[name]]) %in% names(before)], before, label = name)
    }
  }
})

test_that("the calls cover every released export", {
  called <- function(calls) unlist(lapply(calls, all.names))
  expect_equal(setdiff(release$exports, called(released_calls)), character())
  expect_equal(setdiff(release_2$exports, called(c(released_calls, released_calls_2))), character())
  all_calls <- c(released_calls, released_calls_2, released_calls_3)
  expect_equal(setdiff(release_3$exports, called(all_calls)), character())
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

# With clusters = "any" that release showed another fit than the one tested.
showed_other_fit <- function(x) {
  inherits(x, c("gof_covariate", "gof_model", "covariate_comparison")) &&
    grepl("any clusters", x$method)
}

# A result without what has been corrected, or added to its tables.
uncorrected <- function(x) {
  if (showed_other_fit(x) && !inherits(x, "gof_model")) x$dispersion <- NULL
  if (is.list(x) && !is.null(x[["covariates"]])) x$covariates[c("added_lo", "added_hi")] <- NULL
  if (inherits(x, "pattern_explanation") && has_controls(migrated(x)$test$fit$domain)) {
    x$helpful$level <- NULL
  }
  x
}

expect_derived_2 <- function(result, name) {
  both <- lapply(list(derived_2(result), release_2$derived[[name]]), function(derived) {
    if (showed_other_fit(result)) derived$table[c("fitted", "without", "with")] <- NULL
    # These bands left out the controls' own variation.
    if (name == "explained_controls") {
      derived$curves[c("lo", "hi")] <- NULL
      # The level of a map for new covariates came from the controls' smoothed density.
      derived$maps <- lapply(derived$maps, `[[`, 1)
    }
    derived
  })
  expect_equal(both[[1]], both[[2]], tolerance = 1e-6, label = name)
}

test_that("a seeded call of what the second release added gives its fields and values", {
  today <- released_results(release_2$data, released_calls_2)
  expect_named(today, names(release_2$results))
  for (name in names(today)) {
    fields <- lapply(list(today, release_2$results), function(results) {
      documented(uncorrected(results[[name]]), documented_fields_2())
    })
    # These p-values took the events as independent, though the covariates do not beat chance.
    if (name == "explained_smooth") fields[[1]][[2]]$p.value <- fields[[2]][[2]]$p.value
    expect_equal(fields[[1]], fields[[2]], tolerance = 1e-6, label = name)
    expect_derived_2(today[[name]], name)
  }
})

test_that("every kind of result that the second release saved prints, plots and predicts", {
  for (name in names(release_2$results)) {
    result <- release_2$results[[name]]
    expect_output(print(result))
    expect_derived_2(result, name)
    if (!is.null(utils::getS3method("plot", class(result)[1], optional = TRUE))) {
      expect_true("C_plot_new" %in% quietly(drawn(plot(result))), label = name)
    }
  }
})
