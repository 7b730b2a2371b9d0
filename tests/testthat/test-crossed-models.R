test_that("intensity_model() finds the intensity under all options", {
  expect_crossed("intensity_model")
})

test_that("a model fits its own events under all options", {
  expect_crossed("model_own_events")
})

test_that("a model fits new events with a new baseline under all options", {
  expect_crossed("model_new_events")
})

test_that("a model fits new events with its own baseline under all options", {
  expect_crossed("model_same_effort")
})

test_that("each type gets its own model under all options", {
  expect_crossed("types")
})

test_that("shared effort takes out what the types share under all options", {
  expect_crossed("shared_effort")
})

test_that("values at points give the intensity under all options", {
  expect_crossed("values_at_points")
})
