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
