# The power of gof_covariate() beside that of quadrat.test() on a spline ppm.
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())

# Pearson's test on 5 by 5 quadrats, after a Poisson fit of a natural spline with four
# degrees of freedom in each covariate. Fitting a ppm 150,000 times would take many
# hours, so this does the same sums directly, with close covariate values merged.
quadrat_test <- function(scene) {
  known <- which(!is.na(scene$intensity$v))
  values <- sapply(scene$Z, function(Z) Z$v[known])
  key <- do.call(paste, as.data.frame(round(scale(values) * if (ncol(values) == 1) 100 else 10)))
  group <- match(key, unique(key))
  means <- rowsum(values, group) / tabulate(group)
  basis <- function(k) stats::predict(splines::ns(values[, k], df = 4), means[, k])
  design <- cbind(1, do.call(cbind, lapply(seq_len(ncol(values)), basis)))
  frame <- Frame(scene$window)
  quadrat <- function(x, y) {
    cell <- function(z, range) pmin(floor(5 * (z - range[1]) / diff(range)), 4)
    1 + cell(x, frame$xrange) + 5 * cell(y, frame$yrange)
  }
  # Each pixel is shared out among the quadrats, by 6 by 6 points in it.
  at <- as.data.frame(scene$intensity)
  offsets <- expand.grid(x = (1:6 - 3.5) / 6, y = (1:6 - 3.5) / 6)
  x <- outer(at$x, offsets$x * scene$intensity$xstep, `+`)
  y <- outer(at$y, offsets$y * scene$intensity$ystep, `+`)
  inside <- inside.owin(c(x), c(y), frame)
  areas <- unclass(table(factor(quadrat(x, y)[inside], 1:25), rep(group, 36)[inside]))
  groups <- scene$intensity
  groups$v[known] <- group
  function(X) {
    counts <- tabulate(lookup.im(groups, X$x, X$y, naok = TRUE, strict = FALSE), nrow(design))
    area <- colSums(areas)
    fit <- stats::glm.fit(
      design, counts,
      offset = log(area), family = stats::poisson(), mustart = area * X$n / sum(area)
    )
    expected <- c(areas %*% (fit$fitted.values / area))
    used <- rowSums(areas) > 0
    pearson <- sum(((tabulate(quadrat(X$x, X$y), 25) - expected)^2 / expected)[used])
    structure(stats::pchisq(pearson, sum(used) - ncol(design), lower.tail = FALSE), X2 = pearson)
  }
}

# The same statistic from spatstat itself, with a dummy point at every pixel.
study("quadrat-check", crossed(covariate = names(scenes)), function(covariate) {
  scene <- scenes[[covariate]]
  ours <- quadrat_test(scene)
  draw <- poisson_source(depart(scene, "band"), 200, scene$window)
  trend <- stats::reformulate(sprintf("splines::ns(%s, df = 4)", names(scene$Z)))
  ratio <- function(X) {
    model <- ppm(pixelquad(X, as.mask(scene$intensity)), trend, data = scene$Z)
    attr(ours(X), "X2") / quadrat.test(model, nx = 5, ny = 5)$statistic
  }
  ratios <- suppressWarnings(replicate(if (quick) 1 else 10, ratio(draw())))
  data.frame(least = min(ratios), median = stats::median(ratios), most = max(ratios))
})

cells <- crossed(
  departure = c("none", "band", "bump", "omitted"), covariate = names(scenes),
  events = c(50, 200, 1000)
)
study("power", cells, function(departure, covariate, events) {
  scene <- scenes[[covariate]]
  p_value <- function(name) function(X) covariate_test(name, scene, 39)(X)$p.value
  # level.R has our tests' level.
  published <- events == 200 && departure == "band"
  ours <- c(if (departure != "none") "matched conditional", if (published) "direct bootstrap")
  tests <- c(sapply(ours, p_value), quadrat.test = quadrat_test(scene))
  paired_rates(poisson_source(depart(scene, departure), events, scene$window), tests, 2000)
})
