test_that("a misspelt argument is an error in every function", {
  t <- toy()
  fit <- intensity_covariate(t$X, t$Z)
  for (user in c(users, pattern_users[-1])) {
    arguments <- c(list(t$X), if ("Z" %in% names(formals(user))) list(t$Z), windwo = 1)
    expect_refusal(do.call(user, arguments), "`windwo` is not an argument.*Did you mean `window`")
  }
  calls <- alist(
    as_pattern(t$X, typo = 1), as_covariate(t$Z, typo = 1), covariate_pca(t[2:3], typo = 1),
    check_poisson(fit, typo = 1), gof_model(ppm(t$X), typo = 1), predict(fit, typo = 1),
    simulate(fit, typo = 1), summary(fit, typo = 1), as.data.frame(fit, typo = 1),
    as.function(fit, typo = 1), envelope(fit, typo = 1), dclf.test(fit, typo = 1),
    residuals(gof_covariate(t$X, t$Z, nsim = 1), typo = 1), plot(fit, typo = 1),
    plot(gof_covariate(t$X, t$Z, nsim = 1), typo = 1)
  )
  withr::local_pdf(NULL)
  for (call in calls) expect_refusal(eval(call), "`typo` is not an argument")
})

test_that("each bad value is refused by its argument's name", {
  t <- toy()
  bad <- list(
    X = list("a", NULL, 1:10, list(1), t$Z),
    covariate = list(NULL, "z", 1:3, list(), sum, function(x, y) 1),
    bw = list(0, -1, NA, Inf, "best", c(1, 2), TRUE, 1e-300, diag(2), list(1)),
    varcov = list(
      1, diag(3), matrix(c(1, 2, 2, 1), 2), matrix(c(1, 0, 0.5, 1), 2), diag(NA, 2), "x"
    ),
    nsim = list(0, 1.5, NA, "9", c(9, 9), Inf), pilot = list(-1, list(1, 2)), bwref = list(0, "x"),
    method = list("x", NA, 1), statistic = list("x"), reselect = list(NA, "yes"),
    clusters = list("x", TRUE),
    weight = list(1, function(x, y) -x, 0 * t$Z, t$soil), dimyx = list(0, 1:3, NA),
    window = list(1, "a")
  )
  for (name in names(bad)) {
    for (value in bad[[name]]) {
      arguments <- list(X = t$X, covariate = t$Z, nsim = 1)
      arguments[name] <- list(value)
      expect_refusal(do.call(gof_covariate, arguments), paste0("`", name, "[`[]"))
    }
  }
  expect_refusal(gof_covariate(t$X), "`covariate` is missing")
  expect_refusal(
    gof_covariate(t$X, t$Z, method = "conditional", pilot = 1), "`pilot` does not apply"
  )
  expect_refusal(with_threads(0, gof_covariate(t$X, t$Z)), "ppgof.threads")
  expect_refusal(gof_pcf(t$X, rrange = c(2, 1)), "`rrange`")
  expect_refusal(compare_patterns(t$X), "`X` must have one set of marks")
})

test_that("work past a limit is refused", {
  t <- toy()
  expect_refusal(gof_covariate(t$X, t$Z, dimyx = 1e5), "`dimyx`.*limit is 100,000,000")
  expect_refusal(gof_covariate(t$X, t$Z, nsim = 1e9), "`nsim`.*limit")
  expect_refusal(gof_covariate(t$X, t$Z, method = "two-stage", nsim = 1e5), "both stages")
  expect_refusal(gof_covariate(t$X, lapply(1:7, function(k) sin(k * t$Z))), "covariate_pca")
  expect_refusal(gof_covariate(t$X, function(x, y) paste(x, y)), "categories")
  expect_refusal(compare_patterns(rep(list(t$X), 51)), "patterns")
  expect_refusal(gof_pcf(t$X, bw = 1e-9), "`bw`.*limit")
  # A compact sequence takes no memory unless it is read.
  many <- structure(list(x = 1:2e9, y = 1:2e9), class = "data.frame", row.names = c(NA, -2e9L))
  expect_refusal(gof_covariate(many, t$Z), "`X`.*limit is 20,000,000")
  skip_if_not_installed("terra")
  huge <- terra::rast(terra::ext(10, 40, -5, 15), nrows = 5e4, ncols = 5e4, crs = "")
  expect_refusal(gof_covariate(t$X, huge), "smaller `dimyx`")
})

test_that("the least versions of suggested packages are those of DESCRIPTION", {
  suggested <- trimws(strsplit(utils::packageDescription("ppgof")$Suggests, ",")[[1]])
  checked <- sprintf("%s (>= %s)", names(ppgof:::least_versions), ppgof:::least_versions)
  expect_setequal(checked, grep("^(?!testthat).*>=", suggested, perl = TRUE, value = TRUE))
})
