maps_in <- function(code) sum(drawn(code) %in% c("C_image", "C_raster"))

test_that("a fit is drawn as bands with a rug, as categories or as an image", {
  t <- toy()
  steps <- drawn(plot(intensity_covariate(t$X, t$Z), nsim = 19, main = "Title"))
  expect_equal(c(sum(steps == "C_polygon"), sum(steps == "C_axis")), c(2, 3))
  expect_equal(
    sum(drawn(plot(intensity_covariate(t$X, t[c("Z", "soil")]), nsim = 19)) == "C_polygon"), 6
  )
  expect_true("C_rect" %in% drawn(plot(intensity_covariate(t$X, t$soil), nsim = 19)))
  expect_equal(maps_in(plot(intensity_covariate(t$X, t[c("Z", "U")]))), 1)
  expect_equal(maps_in(plot(intensity_covariate(t$X, t[c("Z", "U", "V")]))), 2)
})

# A map has two images: itself and its ribbon.
test_clustered("every result draws its maps and leaves the device as it was", {
  t <- toy()
  X <- toy_with_bump()
  results <- seeded(list(
    gof_covariate(X, t$Z, nsim = 19),
    gof_covariate(X, t$Z, statistic = "matched", method = "asymptotic"),
    gof_model(ppm(X ~ x), nsim = 19), compare_covariates(X, t$Z, t$soil, nsim = 19),
    compare_patterns(X, t$X, nsim = 19),
    compare_patterns(X, t$X, covariate = t[c("Z", "U")], nsim = 19),
    covariate_pca(t[c("Z", "U", "V")])
  ))
  for (result in results) expect_equal(maps_in(plot(result)), 6)
  expect_equal(maps_in(plot(intensity_spacetime(X, seq_len(X$n), t$Z))), 8)
  expect_equal(maps_in(plot(quietly(gof_product_density(X)))), 2)
})

test_clustered("curves come with their bands and the statistic", {
  t <- toy()
  expect_true(all(c("C_polygon", "C_abline") %in% drawn(plot(quietly(gof_pcf(t$X))))))
  expect_equal(
    sum(drawn(plot(check_poisson(intensity_covariate(t$X, t$Z), nsim = 5))) == "C_polygon"), 2
  )
  steps <- drawn(plot(compare_patterns(t$X, toy_with_bump(), covariate = t$Z, nsim = 19)))
  expect_equal(sum(steps == "C_plot_new"), 3)
})

test_that("the axis of the rate suits the part of the curve that `xlim` shows", {
  withr::local_pdf(NULL)
  X <- seeded(spatstat.random::rpoint(3000, function(x, y) exp(3 * x), exp(3)))
  fit <- intensity_covariate(X, "x")
  top <- function(...) {
    seeded(plot(fit, ...))
    graphics::par("usr")[4]
  }
  expect_lt(top(xlim = c(0, 0.3)), top() / 3)
})
