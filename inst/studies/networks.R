# Level and power on three networks: the streets of `chicago`, the branches of `dendrite`, and a
# simulated city. About 300 events follow a field of range 0.3 and the class of their line. They are
# independent; or in clusters of about five, whose members walk along the lines from their parent,
# by about 3 % of the network's width. A placebo is a field of range 0.1, or a class dealt to whole
# roads.
source("common.R")
source("claims-scenes.R")

city <- function(side = 16) {
  at <- expand.grid(
    x = cumsum(stats::runif(side, 0.5, 1.5)), y = cumsum(stats::runif(side, 0.5, 1.5))
  )
  at <- at + stats::rnorm(2 * side^2, 0, 0.04)
  k <- matrix(seq_len(side^2), side)
  edges <- rbind(cbind(c(k[-side, ]), c(k[-1, ])), cbind(c(k[, -side]), c(k[, -1])))
  vertices <- ppp(at$x, at$y, range(at$x), range(at$y))
  linnet(vertices, edges = edges[stats::runif(nrow(edges)) < 0.9, ], sparse = TRUE, warn = FALSE)
}
seed_from("city")
networks <- list(chicago = domain(chicago), dendrite = domain(dendrite), city = city())

# The number of each segment's road: segments that meet and run nearly straight on are one.
roads_of <- function(L) {
  angles <- angles.psp(L$lines)
  roads <- seq_along(angles)
  for (own in split(rep(roads, 2), c(L$from, L$to))) {
    for (pair in if (length(own) > 1) utils::combn(own, 2, simplify = FALSE)) {
      if (abs(cos(diff(angles[pair]))) > 0.9) roads[roads == roads[pair[2]]] <- roads[pair[1]]
    }
  }
  as.integer(factor(roads))
}

scene_on <- function(L) {
  lines <- L$lines
  lengths <- lengths_psp(lines)
  frame <- grow.rectangle(Frame(L), 1e-3 * diameter(Frame(L)))
  fields <- lapply(c(wide = 0.3, middle = 0.2, fine = 0.1), field_source, c(64, 64))
  roads <- roads_of(L)
  touching <- split(rep(seq_along(lengths), 2), factor(c(L$from, L$to), seq_len(nvertices(L))))
  step <- 0.03 * max(diff(range(L$vertices$x)), diff(range(L$vertices$y)))
  # A walk that turns at random at each junction keeps the uniform distribution.
  walk <- function(segment, along, left) {
    repeat {
      room <- lengths[segment] * if (left > 0) 1 - along else along
      if (abs(left) <= room) return(c(segment, along + left / lengths[segment]))
      vertex <- if (left > 0) L$to[segment] else L$from[segment]
      others <- setdiff(touching[[vertex]], segment)
      if (length(others) > 0) segment <- others[sample.int(length(others), 1)]
      along <- as.numeric(L$to[segment] == vertex)
      left <- (abs(left) - room) * (1 - 2 * along)
    }
  }
  even <- function(count) cbind(sample(length(lengths), count, TRUE, lengths), stats::runif(count))
  places <- function(at) {
    ends <- lines$ends[at[, 1], ]
    data.frame(
      x = ends$x0 + at[, 2] * (ends$x1 - ends$x0), y = ends$y0 + at[, 2] * (ends$y1 - ends$y0)
    )
  }
  list(
    L = L,
    field = function(kind) im(fields[[kind]](), xrange = frame$xrange, yrange = frame$yrange),
    classes = function() {
      factor(stats::runif(max(roads)) < 0.3, c(FALSE, TRUE), c("minor", "main"))[roads]
    },
    attribute = function(classes) as_covariate(lines %mark% classes, field = "class"),
    events = function(eta, classes, clustered, count = 300) {
      rate <- function(at) exp(pmin(eta[places(at)], 1.5) + 0.7 * (classes[at[, 1]] == "main"))
      trial <- rate(even(500))
      top <- exp(2.2)
      size <- count * top / mean(trial)
      at <- if (clustered) {
        parents <- even(max(stats::rpois(1, count / 5), 1))
        sizes <- stats::rpois(nrow(parents), 5 * size / count)
        parents[rep(seq_along(sizes), sizes), , drop = FALSE]
      } else {
        even(stats::rpois(1, size))
      }
      if (clustered && nrow(at) > 0) {
        at <- t(mapply(walk, at[, 1], at[, 2], stats::rnorm(nrow(at), 0, step)))
      }
      places(at[stats::runif(nrow(at)) * top < rate(at), , drop = FALSE])
    }
  )
}

# A claim counts as made if it comes with no doubt, as in claims.R.
claimed <- function(test) test$p.value <= 0.05 && length(ppgof:::doubts_of(test)) == 0

level <- study(
  "networks-level", crossed(network = names(networks), events = c("Poisson", "clustered")),
  function(network, events) {
    scene <- scene_on(networks[[network]])
    clustered <- events == "clustered"
    outcomes <- replicate(runs_or_few(500), {
      Z <- scene$field("wide")
      classes <- scene$classes()
      true <- list(Z = Z, class = scene$attribute(classes))
      X <- scene$events(0.5 * Z, classes, clustered)
      ask <- function(f, ..., nsim = 99) {
        suppressMessages(suppressWarnings(f(..., window = scene$L, nsim = nsim)))
      }
      placebos <- list(raster = scene$field("fine"), attribute = scene$attribute(scene$classes()))
      added <- function(placebo, ...) ask(compare_covariates, X, true, placebo, ...)
      years <- function() {
        parts <- replicate(8, scene$events(0.5 * Z, classes, clustered, 40), simplify = FALSE)
        cbind(do.call(rbind, parts), year = rep(1:8, vapply(parts, nrow, 1L)))
      }
      tests <- list(
        `the covariates do not suffice, with "any"` = ask(gof_covariate, X, true, clusters = "any"),
        `the same, with "within"` = ask(
          gof_covariate, years(), true, by = "year", clusters = "within"
        ),
        `a raster matters, with "any"` = added(placebos$raster, clusters = "any"),
        `an attribute matters, with "any"` = added(placebos$attribute, clusters = "any")
      )
      if (!clustered) {
        tests <- c(tests, list(
          `Algorithm 1` = ask(gof_covariate, X, true),
          `Algorithm 1, matched` = ask(gof_covariate, X, true, statistic = "matched"),
          `Algorithm 2` = ask(gof_covariate, X, true, method = "two-stage", nsim = c(39, 19)),
          `the conditional test` = ask(
            gof_covariate, X, true, statistic = "matched", method = "conditional"
          ),
          `a raster matters` = added(placebos$raster),
          `an attribute matters` = added(placebos$attribute),
          `two patterns differ` = ask(compare_patterns, X, scene$events(0.5 * Z, classes, FALSE))
        ))
      }
      rbind(vapply(tests, function(test) test$p.value <= 0.05, NA), vapply(tests, claimed, NA))
    })
    data.frame(
      test = colnames(outcomes), shares(outcomes[1, , ]), undoubted = rowMeans(outcomes[2, , ])
    )
  }
)

# The missing covariate is a field of range 0.2, with an effect of 0.35.
study("networks-power", crossed(network = names(networks)), function(network) {
  scene <- scene_on(networks[[network]])
  classes <- factor(rep("minor", nsegments(scene$L)))
  outcomes <- replicate(runs_or_few(500), {
    Z <- scene$field("wide")
    missing <- scene$field("middle")
    X <- as_pattern(scene$events(0.5 * Z + 0.35 * missing, classes, FALSE), scene$L)
    main <- scene$classes()
    on_main <- scene$events(0.5 * Z, main, TRUE)
    suppressWarnings(c(
      `Algorithm 1` = gof_covariate(X, Z, nsim = 99)$p.value,
      `the conditional test` = gof_covariate(
        X, Z, statistic = "matched", method = "conditional", nsim = 99
      )$p.value,
      `"any"` = gof_covariate(X, Z, clusters = "any", nsim = 99)$p.value,
      `cdf.test() of an lppm, on x` = cdf.test(
        lppm(X ~ Z, data = list(Z = Z), nd = 300), "x", dimyx = 64
      )$p.value,
      `a doubled rate on main roads, among clusters` = compare_covariates(
        on_main, Z, scene$attribute(main), window = scene$L, clusters = "any", nsim = 99
      )$p.value
    ))
  })
  data.frame(test = rownames(outcomes), shares(outcomes <= 0.05))
})
