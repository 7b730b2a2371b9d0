# The covariates of the level, power and cluster studies. Each scene has the
# covariates `Z`, an unrelated covariate `other`, a `window`, and an `intensity`
# that is log-linear in Z, so that every null hypothesis under study is true.

standardise <- function(Z) (Z - mean(Z)) / stats::sd(Z$v, na.rm = TRUE)

make_scenes <- function(field, gold) {
  set.seed(1)
  rough <- field(0.1, 64)
  other <- field(0.2, 64)
  scene <- function(Z, log_intensity, window = spatstat.geom::as.owin(Z[[1]])) {
    # The unrelated field is stretched over the scene's frame.
    frame <- spatstat.geom::Frame(Z[[1]])
    stretched <- spatstat.geom::im(other$v, xrange = frame$xrange, yrange = frame$yrange)
    list(
      Z = Z, intensity = exp(log_intensity), window = spatstat.geom::rescue.rectangle(window),
      other = spatstat.geom::as.im(stretched, W = spatstat.geom::as.mask(Z[[1]]))
    )
  }
  trend <- spatstat.geom::as.im(function(x, y) x + sin(3 * y) / 2, W = rough)
  forest <- spatstat.data::bei.extra$elev
  spain <- spatstat.data::clmfires.extra$clmcov100$elevation
  spain <- spain[spatstat.data::clmfires$window, drop = FALSE]
  list(
    trend = scene(list(Z = trend), 0.7 * standardise(trend)),
    field = scene(list(Z = rough), 0.5 * standardise(rough)),
    bei = scene(list(Z = forest), 0.5 * standardise(forest), spatstat.data::bei$window),
    clmfires = scene(list(Z = spain), -0.5 * standardise(spain)),
    murchison = scene(list(Z = gold$Z), -0.25 * gold$Z),
    pair = scene(list(Z = trend, U = rough), 0.5 * standardise(trend) + 0.4 * standardise(rough))
  )
}

# The tests of gof_covariate(), by "statistic method".
covariate_test <- function(name, scene, nsim) {
  choice <- strsplit(name, " ")[[1]]
  function(X) {
    ppgof::gof_covariate(X, scene$Z, statistic = choice[1], method = choice[2], nsim = nsim)
  }
}

# The scene's intensity with something that its covariates do not explain. The band
# and the bump lie at the centre of mass, and their widths are shares of the frame.
depart <- function(scene, kind) {
  base <- scene$intensity
  coordinate <- function(f, range) {
    position <- spatstat.geom::as.im(f, W = spatstat.geom::as.mask(base))
    (position - sum(position * base) / sum(base)) / diff(range)
  }
  u <- coordinate(function(x, y) x, base$xrange)
  v <- coordinate(function(x, y) y, base$yrange)
  base * switch(kind,
    none = 1,
    band = 1 + exp(-(u + v)^2 / (4 * 0.08^2)),
    bump = 1 + 2 * exp(-(u^2 + v^2) / (2 * 0.08^2)),
    omitted = exp(0.35 * standardise(scene$other))
  )
}

# A function that draws patterns on the unit square, of mean size `events` and with intensity
# proportional to an image. Clusters hold ten events on average; a field has variance one.
clustered_source <- function(process, intensity, events = 600, per_cluster = 10) {
  family <- sub(" .*", "", process)
  scale <- if (family != "Poisson") as.numeric(sub(".* ", "", process))
  peak <- max(intensity) / mean(intensity)
  thin <- function(X) X[stats::runif(X$n) < intensity[X] / max(intensity)]
  fine <- as.im(intensity, dimyx = 128)
  switch(family,
    Poisson = poisson_source(intensity, events, square(1)),
    Thomas = function() thin(thomas_points(events * peak, per_cluster * peak, scale)),
    Matern = function() {
      parents <- rpoispp(events / per_cluster, win = owin(c(-0.1, 1.1), c(-0.1, 1.1)))
      of <- rep(seq_len(parents$n), stats::rpois(parents$n, per_cluster * peak))
      z <- complex(
        modulus = scale * sqrt(stats::runif(length(of))),
        argument = 2 * pi * stats::runif(length(of))
      )
      thin(ppp(parents$x[of] + Re(z), parents$y[of] + Im(z), check = FALSE)[square(1)])
    },
    LGCP = function() {
      driven <- fine
      driven$v <- fine$v * exp(gaussian_field(scale)$v - 0.5)
      poisson_source(driven, events * mean(driven) / mean(fine), square(1))()
    }
  )
}

processes <- c("Poisson", "Thomas 0.012", "Thomas 0.03", "Matern 0.05", "LGCP 0.02", "LGCP 0.05")

# Real patterns, each with a covariate that matters to it.
real_patterns <- function(side = 96) {
  coarse <- function(Z, X) as.im(Z, W = Window(X), eps = sqrt(area(Frame(X))) / side)
  pair <- function(X, Z) {
    X <- unique(unmark(X))
    Z <- coarse(Z, X)
    list(X = X[!is.na(Z[X, drop = FALSE])], Z = Z)
  }
  gold <- murchison_data()
  lightning <- spatstat.data::clmfires[marks(spatstat.data::clmfires)$cause == "lightning"]
  lansing <- split(spatstat.data::lansing)
  list(
    bei = pair(spatstat.data::bei, spatstat.data::bei.extra$elev),
    gorillas = pair(spatstat.data::gorillas, spatstat.data::gorillas.extra$elevation),
    lightning = pair(lightning, spatstat.data::clmfires.extra$clmcov100$elevation),
    murchison = pair(gold$X, gold$Z),
    maple = pair(lansing$maple, density(lansing$hickory, 0.1)),
    longleaf = pair(spatstat.data::longleaf, function(x, y) x)
  )
}

# A function that draws maps which have nothing to do with the events, on the pixels of `Z`.
# They have Gaussian covariance, with a range that is a share of the window's side, and the
# given correlation with `Z`.
placebo_source <- function(Z, range, correlation = 0) {
  side <- range * sqrt(area(Window(Z)))
  dims <- stats::nextn(Z$dim + ceiling(3 * side / c(Z$ystep, Z$xstep)))
  kernel <- function(n, step) exp(-(pmin(0:(n - 1), n:1) * step / side)^2)
  root <- sqrt(pmax(Re(stats::fft(outer(kernel(dims[1], Z$ystep), kernel(dims[2], Z$xstep)))), 0))
  standard <- standardise(Z)
  function() {
    field <- Re(stats::fft(root * stats::fft(matrix(stats::rnorm(prod(dims)), dims[1])), TRUE))
    field <- field[seq_len(Z$dim[1]), seq_len(Z$dim[2])] / prod(dims)
    Z$v <- correlation * standard$v + sqrt(1 - correlation^2) * field
    Z
  }
}

# gof_model() fits a log-linear trend again on the pixels, and takes only starting
# values from the ppm. So one ppm serves for every run, with its data replaced.
model_test <- function(scene, draw, ...) {
  model <- ppm(draw(), stats::reformulate(names(scene$Z)), data = scene$Z)
  function(X) {
    model$Q$data <- X
    ppgof::gof_model(model, ...)
  }
}
