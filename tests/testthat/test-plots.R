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

# The text that a plot writes.
written <- function(code, ...) {
  withr::local_pdf(NULL, ...)
  grDevices::dev.control("enable")
  force(code)
  steps <- lapply(grDevices::recordPlot()[[1]], function(step) as.list(step[[2]]))
  steps <- Filter(function(step) !identical(step[[1]]$name, "C_strWidth"), steps)
  stats::na.omit(unlist(lapply(steps, Filter, f = is.character)))
}

test_clustered("`which` draws any one panel, with the user's title", {
  t <- toy()
  X <- toy_with_bump()
  results <- seeded(quietly(list(
    gof_covariate(X, t$Z, nsim = 19), gof_model(exp(t$Z), X = X, clusters = "any", nsim = 19),
    compare_covariates(X, t$Z, t$soil, nsim = 19), compare_patterns(X, t$X, nsim = 19),
    compare_patterns(X, t$X, covariate = t$Z, nsim = 19), intensity_model(X, t[c("Z", "soil")]),
    explain_pattern(X, t[c("Z", "soil")], nsim = 19), intensity_covariate(X, t[c("Z", "soil")]),
    gof_product_density(X), covariate_pca(t[c("Z", "U")]),
    intensity_spacetime(X, seq_len(X$n), t$Z),
    check_poisson(intensity_covariate(X, t$Z), nsim = 5),
    explained_share(intensity_covariate(X, t$Z))
  )))
  for (result in results) {
    listed <- conditionMessage(expect_error(plot(result, which = "none"), class = "ppgof_error"))
    names <- gsub("\"", "", regmatches(listed, gregexpr("\"[^\"]+\"", listed))[[1]])
    expect_gte(length(names), 1)
    for (name in names) {
      text <- expect_no_warning(written(plot(result, which = name, main = "Mine", axes = FALSE)))
      expect_equal(sum(text == "Mine"), 1, label = name)
    }
  }
})

test_that("the layout has no empty cell, and gives a wide window's maps whole rows", {
  rows <- function(aspects) {
    withr::local_pdf(NULL, width = 9, height = 6)
    lay_out(aspects, FALSE)
    figures <- t(vapply(aspects, function(aspect) {
      graphics::par(mar = numeric(4))
      graphics::plot.new()
      graphics::par("fig")
    }, numeric(4)))
    expect_equal(sum((figures[, 2] - figures[, 1]) * (figures[, 4] - figures[, 3])), 1)
    match(figures[, 3], unique(figures[, 3]))
  }
  expect_equal(rows(c(8, 8, 8, NA, NA)), c(1, 2, 3, 4, 4))
  expect_equal(rows(c(0.3, 0.3, 0.3, NA))[1:3], c(1, 1, 1))
  for (count in c(3, 5, 7, 11)) rows(c(1, rep(NA, count - 1)))
})

test_that("no name is cut, and curves have a rug and one axis", {
  t <- toy()
  name <- "mean temperature of the warmest quarter, from 1970 to 2000"
  fit <- intensity_model(t$X, stats::setNames(t[c("Z", "U")], c(name, "U")))
  expect_true(name %in% gsub("\n", " ", written(plot(fit, which = "importance"))))
  withr::local_pdf(NULL)
  axis <- function(which) {
    plot(fit, which = which)
    graphics::par("usr")[3:4]
  }
  expect_equal(axis(name), axis("U"))
  expect_equal(sum(drawn(plot(fit, which = "U")) == "C_axis"), 3)
  expect_true("C_plotXY" %in% drawn(plot(fit, which = "map")))
})

test_that("a peaked map's colours show its middle values, and its labels are true", {
  image <- as.im(function(x, y) exp(9 * x), square(1))
  scale <- colour_scale(list(image))
  expect_gt(stretched(median(image), scale), 0.2)
  ticks <- scale_ticks(scale$top, scale)
  expect_true(all(diff(stretched(ticks, scale)) > 0.15) && length(ticks) >= 4)
})

test_that("what is added to a panel lands at the data's coordinates", {
  withr::local_pdf(NULL)
  inside <- NULL
  draw_panels(list(only = panel(function() {
    open_chart(list(x = c(2, 5), y = c(1, 100), log = "y"), margins = c(1, 7, 1, 1))
    inside <<- c(graphics::grconvertX(3, to = "inches"), graphics::grconvertY(10, to = "inches"))
  })), NULL)
  expect_equal(
    c(graphics::grconvertX(3, to = "inches"), graphics::grconvertY(10, to = "inches")), inside
  )
})

test_that("an axis whose limits are given is labelled in their units", {
  fit <- intensity_covariate(bei, bei.extra$elev, dimyx = 32)
  expect_true("Events per hectare" %in% written(plot(fit, nsim = 19)))
  expect_true("Events per square metre" %in% written(plot(fit, nsim = 19, ylim = c(0, 0.02))))
  expect_true("events per square metre" %in% written(plot(fit, which = "map", zlim = c(0, 0.02))))
})
