# Each function with each option, and with 1 to 10 covariates, over its plainest call. The data are
# 2,000 events of 12 years on 128 x 128 pixels. Ratios above three are kept, and the vignette says
# what work each needs.
source("common.R")

scene <- explained_scene(11, 128)
X <- scene$X
Z <- scene$Z[[1]]
added <- scene$Z[[11]]
Y <- rpoint(2000, exp(0.5 * Z), win = Window(X))
controls <- runifpoint(2000)
effort <- exp(0.3 * added)
years <- cbind(coords(X), year = sample(12, X$n, TRUE), type = sample(letters[1:4], X$n, TRUE))
dated <- alist(X = years, by = "year", window = Window(X))
own <- per_pattern(lapply(1:12, function(year) Z + sin(year) * scene$Z[[2]]))
classes <- cut(Z, 5)
fits <- lapply(1:10, function(count) intensity_model(X, scene$Z[seq_len(count)]))

everywhere <- list(
  `a baseline map` = alist(baseline = effort), controls = alist(baseline = controls),
  `12 years` = dated
)
clustered <- list(
  `any clusters` = list(clusters = "any"), `clusters within years` = c(dated, clusters = "within")
)
maps <- function(name, most, plain = 1) {
  counts <- setdiff(seq_len(most), plain)
  options <- lapply(counts, function(count) list(bquote(scene$Z[1:.(count)])))
  names(options) <- paste(counts, "covariates")
  options$categories <- alist(classes)
  lapply(options, stats::setNames, name)
}
yearly <- function(name) list(`a map for each year` = c(dated, stats::setNames(alist(own), name)))

# For each plainest call, the arguments that are changed in turn.
sweeps <- list(
  list(quote(gof_covariate(X = X, covariate = Z)), c(
    everywhere, clustered, maps("covariate", 6), yearly("covariate"),
    list(
      matched = list(statistic = "matched"), conditional = list(method = "conditional"),
      asymptotic = list(method = "asymptotic"), reselect = list(reselect = TRUE),
      `two stages of 99` = list(method = "two-stage", nsim = 99), weight = alist(weight = effort),
      `Thomas clusters` = list(clusters = "Thomas")
    )
  )),
  list(
    quote(gof_covariate(X = X, covariate = Z, clusters = "any")),
    c(everywhere, maps("covariate", 10))
  ),
  list(
    quote(compare_covariates(X = X, covariate = Z, added = added)),
    c(everywhere, clustered, maps("covariate", 5))
  ),
  list(
    quote(compare_covariates(X = X, covariate = Z, added = added, clusters = "any")),
    c(everywhere, maps("covariate", 10))
  ),
  list(quote(compare_patterns(X = X, Y = Y, covariate = Z)), c(
    clustered[1], maps("covariate", 6), list(permutation = list(method = "permutation"))
  )),
  list(
    quote(intensity_covariate(X = X, covariate = Z)),
    c(everywhere, clustered, maps("covariate", 6), yearly("covariate"))
  ),
  list(quote(intensity_model(X = X, covariates = Z)), c(
    everywhere, maps("covariates", 10), yearly("covariates"),
    list(`four types` = alist(X = years, types = "type", window = Window(X)))
  )),
  list(
    quote(explain_pattern(X = X, covariates = Z)),
    c(everywhere, clustered[2], maps("covariates", 10), yearly("covariates"))
  ),
  list(
    quote(check_chance(result = fits[[1]])),
    lapply(stats::setNames(2:10, paste(2:10, "covariates")), function(count) {
      list(result = bquote(fits[[.(count)]]))
    })
  ),
  list(quote(gof_model(model = effort, X = X)), c(everywhere, clustered))
)

# The least of three runs, unless one is long enough to be steady.
timed <- function(call) {
  once <- function() system.time(suppressMessages(eval(call, globalenv())), FALSE)[[3]]
  first <- once()
  max(if (first > 0.4) first else min(first, once(), once()), 0.001)
}
rows <- do.call(rbind, lapply(sweeps, function(sweep) {
  plain <- timed(sweep[[1]])
  name <- paste0(sweep[[1]][[1]], if (is.null(sweep[[1]]$clusters)) "()" else "(), any clusters")
  do.call(rbind, lapply(names(sweep[[2]]), function(option) {
    call <- rlang::call_modify(sweep[[1]], !!!sweep[[2]][[option]])
    figure(paste0(name, ": ", option), timed(call), plain, "ms")
  }))
}))
message(sum(rows$ratio > 3), " of ", nrow(rows), " ratios are above three.")
save_figures("sweep", rows[rows$ratio > 3, ])
