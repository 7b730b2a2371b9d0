release_3 <- readRDS(test_path("fixtures", "release-3.rds"))

# Values that were corrected on purpose, and that NEWS.md lists. Each is a regular expression for
# names that released_values_3() gives, such as "^effects_.*controls/effects/(ratio|lo|hi)$". The
# first are for new calls, and the second for stored results.
corrected_in_stored <- c(
  # The intensity of patterns that share their maps is that of the mean pattern.
  "^(map_)?test_within_shared(_effort|_dates)?/(table../fitted|predict)",
  "^fit_within_shared(_effort)?/(predict|locations|simulate|relative|newdata|rows)",
  "^fit_within_shared(_effort)?/table../(rho|lo|hi)", "^effects_within_shared/table../with",
  "^explain_within_shared/(helpful/level|predict|rows|model_predict)",
  # A model's bands allow for what calibration did to a curve, and its envelope refits from the
  # baseline.
  "^model_.*/(curves../(lo|hi)|envelope)",
  # Its standard errors were too wide.
  "^model_.*[)]/se",
  # Several patterns with controls are fitted on the scale of odds.
  "_own_controls/(share|residuals|table)", "^explain_.*controls/curves../(lo|hi)"
)
corrected_in_calls <- c(
  corrected_in_stored,
  "_own_controls/(test/)?(statistic|p.value|replicates|calibration|explained|tidy)",
  # An effect with controls is an odds ratio.
  "^effects_.*controls/effects/(ratio|lo|hi)$",
  # The level of a model with controls comes from the controls themselves.
  "^(model|explain)_.*controls/(newdata|rows|level|helpful/level)",
  # No help page names this, which the result now keeps among what it tested.
  "^verdict_many_one/fit/per_pixel"
)

# A result may gain values, but must keep the released ones.
expect_released_3 <- function(result, name, corrected) {
  before <- release_3$values[[name]]
  for (pattern in corrected) before <- before[!grepl(pattern, names(before))]
  today <- released_values_3(result, name, release_3$data)
  failed <- endsWith(names(today), "/error")
  expect_equal(
    today[intersect(names(before), names(today))], before, tolerance = 1e-6, label = name,
    info = paste(names(today)[failed], today[failed], collapse = "\n")
  )
}

test_that("every call has released values, and every correction names some", {
  expect_named(release_3$values, names(released_calls_3))
  known <- unlist(lapply(release_3$values, names))
  idle <- Filter(function(x) !any(grepl(x, known)), c(corrected_in_calls, corrected_in_stored))
  expect_equal(idle, character())
})

test_that("a seeded call of what the third release added gives its fields and values", {
  skip_if_not_installed("broom")
  skip_if_not_installed("sf")
  today <- released_results(release_3$data, released_calls_3)
  for (name in names(today)) expect_released_3(today[[name]], name, corrected_in_calls)
})

test_that("every kind of result that the third release saved prints, plots and predicts", {
  skip_if_not_installed("broom")
  for (name in names(release_3$results)) {
    result <- release_3$results[[name]]
    expect_output(print(result))
    expect_released_3(result, name, corrected_in_stored)
    if (!is.null(utils::getS3method("plot", class(result)[1], optional = TRUE))) {
      expect_true("C_plot_new" %in% quietly(drawn(plot(result))), label = name)
    }
  }
})

test_that("a saved model is tested, summarised and fitted again as a new one is", {
  data <- release_3$data
  stored <- release_3$results$model_one_effort
  fresh <- eval(released_calls_3$model_one_effort, data)
  test <- function(model) seeded(gof_model(model, clusters = "any", nsim = 19))$statistic
  expect_equal(test(stored), test(fresh), tolerance = 1e-6)
  expect_equal(summary(stored)$explained, summary(fresh)$explained, tolerance = 1e-6)
  expect_equal(predict(with(data, update(stored))), predict(fresh))
})
