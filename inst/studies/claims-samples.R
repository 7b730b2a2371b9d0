# Samples in their own windows. Each has its own field of range 0.15 as the covariate, and about 120
# events with a slope of 0.5 in it. Reading a sample takes longer than testing it, so each scene
# reads 1,500 of each group once, and a run draws its subjects from those. The first 100 runs with
# eight subjects also get spatstat's mppm(), with a level for each sample.
source("common.R")
source("claims-scenes.R")

dim <- c(20, 20)
fields <- lapply(c(covariate = 0.15, patches = 0.08), field_source, dim)

# `spread` is the standard deviation of the slope between subjects, and `patchy` that of a field
# which the fit is not given. A `moved` sample has a larger window, whose covariate is higher.
draw_sample <-
  function(slope = 0.5, spread = 0, events = 120, patchy = 0, bend = 0, moved = FALSE) {
  Z <- fields$covariate() + 0.8 * moved
  slope <- slope + spread * stats::rnorm(1)
  # About the mean of the events, a bend leaves the fitted slope as it is.
  eta <- slope * Z + bend * (Z - slope)^2 + patchy * fields$patches()
  X <- scattered(stats::rpois(1, events[1] * (max(events) / events[1])^stats::runif(1)) + 1, eta)
  side <- c(0, 1 + 2 * moved)
  list(
    X = ppp(side[2] * X$x, side[2] * X$y, side, side, check = FALSE),
    Z = im(Z, xrange = side, yrange = side)
  )
}

# The arguments of both groups, and then those of the second alone.
scene <- function(kind, ..., second = list(), sizes = c(1, 1)) {
  list(kind = kind, groups = list(list(...), utils::modifyList(list(...), second)), sizes = sizes)
}
scenes <- list(
  `clustered events` = scene("false", patchy = 1),
  `slopes that vary` = scene("false", spread = 0.3),
  `sizes from 15 to 1,500` = scene("false", events = c(15, 1500), spread = 0.1, patchy = 0.5),
  `tenfold density` = scene("false", events = 40, patchy = 0.7, second = list(events = 400)),
  `other windows` = scene("false", spread = 0.2, patchy = 0.5, second = list(moved = TRUE)),
  `other windows, curved response` = scene("curved", bend = -0.25, second = list(moved = TRUE)),
  `the smaller group varies more` = scene(
    "false", spread = 0.45, second = list(spread = 0.1), sizes = c(1, 3)
  ),
  `another slope` = scene("power", spread = 0.15, patchy = 0.4, second = list(slope = 0.8)),
  `a slightly other slope` = scene(
    "power", spread = 0.15, patchy = 0.4, second = list(slope = 0.65)
  ),
  `another shape` = scene("shape", spread = 0.15, patchy = 0.4, second = list(bend = -0.25)),
  `no effect, clustered` = scene("none", slope = 0, patchy = 1, spread = 0.2)
)

pooled <- if (quick) 100 else 1500
read_pool <- function(groups) {
  all <- do.call(
    c, lapply(groups, function(own) replicate(pooled, do.call(draw_sample, own), FALSE))
  )
  data <- ppgof:::read_sample_data(
    list(lapply(all, `[[`, "X")), list(Z = per_pattern(lapply(all, `[[`, "Z"))),
    ppgof:::study_area(clusters = "within"), list(group = rep(c("a", "b"), each = pooled))
  )
  rows <- split(seq_along(data$sample), data$sample)
  function(sizes) {
    chosen <- c(sample(pooled, sizes[1]), pooled + sample(pooled, sizes[2]))
    own <- unlist(rows[chosen], use.names = FALSE)
    data[c("events", "background")] <- lapply(data[c("events", "background")], `[`, own)
    data$columns <- lapply(data$columns, `[`, own)
    data$sample <- rep(seq_along(chosen), lengths(rows[chosen]))
    data$samples <- data$samples[chosen, ]
    c(data, list(given_samples = all[chosen]))
  }
}

mppm_rejects <- function(data) {
  all <- data$given_samples
  table <- hyperframe(
    X = lapply(all, function(own) quadscheme(own$X, nd = dim[1])), Z = lapply(all, `[[`, "Z"),
    group = data$samples$group
  )
  fit <- mppm(X ~ id + Z + Z:(group == "b"), table)
  utils::tail(stats::coef(summary(fit$Fit$FIT))[, 4], 1) <= 0.05
}

one_run <- function(data, own) {
  if (own$kind == "none") {
    data$samples$group <- factor(rep("all", nrow(data$samples)))
    data$from <- "added"
    p_value <- ppgof:::sample_sign_test(data, ppgof:::sample_terms(data), 199)$fields$p.value
    return(c(`false: the covariate matters across samples` = p_value <= 0.05))
  }
  test <- ppgof:::sample_group_test(data, 199)
  kind <- if (own$kind %in% c("power", "shape")) "power" else "false"
  outcome <- stats::setNames(
    test$fields$p.value <= 0.05, paste0(kind, ": groups of samples differ")
  )
  if (own$kind == "curved") {
    return(outcome)
  }
  sizes <- ppgof:::sample_effects(data, test$scores, test$terms)
  slopes <- vapply(own$groups, function(group) group$slope %||% 0.5, 1) * sizes$ratios$unit
  covers <- function(row, slope) row$lo <= exp(slope) && exp(slope) <= row$hi
  c(
    outcome,
    `power: the same, by a t-test of the samples' slopes` = if (kind == "power") {
      stats::t.test(log(sizes$samples$Z) ~ sizes$samples$group)$p.value <= 0.05
    },
    if (own$kind != "shape") {
      c(
        `coverage: the interval covers a group's effect` = covers(sizes$effects[1, ], slopes[1]),
        `coverage: the interval covers the ratio of effects` = covers(sizes$ratios, diff(slopes))
      )
    }
  )
}

`%||%` <- rlang::`%||%`

table <- study("samples", crossed(scene = names(scenes)), function(scene) {
  own <- scenes[[scene]]
  draw <- suppressWarnings(suppressMessages(read_pool(own$groups)))
  rates <- function(subjects) {
    outcomes <- rbind(
      replicate(runs_or_few(500), one_run(draw(subjects * own$sizes), own), "array")
    )
    labels <- names(one_run(draw(subjects * own$sizes), own))
    rows <- data.frame(subjects, labels, runs = ncol(outcomes), rate = rowMeans(outcomes))
    if (subjects == 8 && own$kind %in% c("false", "curved")) {
      others <- replicate(runs_or_few(100), suppressWarnings(mppm_rejects(draw(8 * own$sizes))))
      rows[nrow(rows) + 1, ] <- list(8, "false: the same, by mppm()", length(others), mean(others))
    }
    rows
  }
  do.call(rbind, lapply(c(4, 8, 30), rates))
}, save = FALSE)
table[c("kind", "claim")] <- list(sub(": .*", "", table$labels), sub("^[a-z]+: ", "", table$labels))
save_table(table[c("claim", "scene", "subjects", "runs", "kind", "rate")], "claims-samples")
