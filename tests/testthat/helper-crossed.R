# The test of crossed options: a simulator whose truth is known, and the table of cells. A cell is
# one question under one level of every factor. `helper-crossed-checks.R` has the questions and what
# is checked, and `helper-crossed-run.R` runs them.
#
# To add a level, name it in `crossed_factors` and give the simulator its entry. To add a factor, do
# that, and say in `is_possible()` where it makes no sense.

crossed_factors <- list(
  patterns = c("one", "shared", "own", "shared_gaps", "own_gaps"),
  baseline = c("none", "map", "controls", "own_controls"),
  clusters = c("none", "any", "within", "Thomas"),
  kind = c("continuous", "categories", "belts", "angle"),
  crs = c("planar", "lonlat"),
  form = c("list", "column", "dates")
)

# Levels that are there for a refusal, and are crossed with `clusters` alone.
crossed_corners <- data.frame(
  patterns = c("few", "apart", "shared"), baseline = c("none", "none", "mixed"),
  kind = "continuous", crs = "planar", form = "list"
)

# The cells --------------------------------------------------------------------------------------

question_cells <- function(question) {
  asked <- crossed_questions[[question]]
  cells <- rbind(
    expand.grid(crossed_factors, stringsAsFactors = FALSE),
    merge(crossed_corners, data.frame(clusters = crossed_factors$clusters))
  )
  cells <- cells[is_possible(cells) & cells$clusters %in% asked$clusters & asked$applies(cells), ]
  if (!isTRUE(asked$samples)) cells <- cells[!become_samples(cells, asked$fun), ]
  cells$name <- paste(question, do.call(paste, c(cells[names(crossed_factors)], sep = "/")))
  data.frame(question = question, cells, row.names = NULL)
}

is_possible <- function(cells) {
  cells$patterns != "one" | (cells$form == "list" & cells$baseline != "own_controls")
}

# Cells that a function takes as samples without being told to, which have questions of their own.
become_samples <- function(cells, fun) {
  own <- has_own_covariates(cells) | cells$baseline %in% c("own_controls", "mixed")
  cells$clusters == "within" & switch(fun,
    compare_patterns = cells$form == "list" & own,
    compare_covariates = ,
    intensity_covariate = cells$patterns == "apart",
    FALSE
  )
}

has_several <- function(cell) cell$patterns != "one"
has_own_covariates <- function(cell) cell$patterns %in% c("own", "own_gaps")
draws_controls <- function(cell) cell$baseline %in% c("controls", "own_controls")

# The ids of the refusals that apply to a cell, or to a `check` of its result. Any one will do.
expected_refusals <- function(cell, check = "call") {
  asked <- crossed_questions[[cell$question]]
  within <- cell$clusters == "within"
  samples <- isTRUE(asked$samples)
  overlaid <- within & !samples | check %in% c("envelope", "dclf.test", "check_poisson")
  applies <- c(
    few_patterns = within & cell$patterns %in% c("one", "few"),
    # Controls that all patterns share cancel from their comparison.
    shared_controls = within & cell$baseline == "controls" & cell$patterns != "apart" &
      (samples | asked$fun != "compare_patterns"),
    family = cell$clusters == "Thomas" & (draws_controls(cell) | has_several(cell)),
    own_groups = within & !samples & asked$fun == "compare_patterns" &
      (has_own_covariates(cell) | cell$baseline %in% c("own_controls", "mixed")),
    one_pattern = has_several(cell) &
      asked$fun %in% c("intensity_spatial", "bw_spatial", "intensity_spacetime"),
    own_maps = isTRUE(asked$new_events) & has_own_covariates(cell),
    separate_ground = overlaid & cell$patterns == "apart",
    network = isTRUE(asked$network) & cell$clusters == "Thomas",
    mixed_baselines = cell$baseline == "mixed",
    needs_map = isTRUE(asked$at_points) & (has_several(cell) | check %in% c("fitted", "simulate")),
    no_bandwidth = asked$fun == "bw_covariate" & cell$kind %in% c("categories", "belts")
  )
  names(which(applies))
}

is_refused <- function(cells) {
  vapply(cell_list(cells), function(cell) length(expected_refusals(cell)) > 0, NA)
}

cell_list <- function(cells) .mapply(list, cells, NULL)

# A row for each cell, of numbers that stand for its pairs of levels.
level_pairs <- function(cells) {
  pairs <- utils::combn(names(crossed_factors), 2, function(two) {
    paste(two[1], cells[[two[1]]], two[2], cells[[two[2]]])
  })
  matrix(match(pairs, unique(c(pairs))), nrow(cells))
}

# Which cells to run if not all can be: one of each stratum, and then more until every pair of
# levels has met. The other factors rotate, since the cell with the least used pairs is taken. Cells
# that are not `cheap` are taken only for their pairs.
covering <- function(cells, strata, cheap) {
  pairs <- level_pairs(cells)
  used <- integer(max(pairs))
  chosen <- logical(nrow(cells))
  take_from <- function(rows) {
    novelty <- rowSums(matrix(100^-used[pairs[rows, ]], length(rows)))
    best <- rows[which.max(novelty)]
    used[pairs[best, ]] <<- used[pairs[best, ]] + 1L
    chosen[best] <<- TRUE
  }
  for (rows in split(which(cheap), cells[cheap, strata], drop = TRUE)) take_from(rows)
  while (any(used == 0)) take_from(which(!chosen))
  chosen
}

# The simulator ----------------------------------------------------------------------------------

# The truth lives on the unit square, as functions of `at`, a list of `u` and `v`. Pattern k has the
# intensity c_k baseline_k(u) rho(Z_k(u)), and its controls have the density baseline_k(u).
crossed_pixels <- 24
crossed_events <- 1600

# The relative `sizes` of the patterns, and which of them have `own` covariates or lie `apart`.
crossed_layouts <- local({
  sizes <- c(3, 1, 5, 2, 4, 1, 5, 2)
  gaps <- c(3, 1, 0, 5, 2, 4, 1, 0, 5, 2)
  list(
    one = list(sizes = 1), shared = list(sizes = sizes), own = list(sizes = sizes, own = TRUE),
    shared_gaps = list(sizes = gaps), own_gaps = list(sizes = gaps, own = TRUE),
    few = list(sizes = sizes[1:4]), apart = list(sizes = sizes, apart = TRUE)
  )
})

# For each kind of covariate: its `values`, from a smooth field; how to `show` them to the package;
# `rho`; the `terms` of its effects, with their true `ratios`; and the points to a pixel's side that
# resolve it.
crossed_kinds <- list(
  continuous = list(
    values = function(field) pixel_lookup(sqrt(12) * (ranks(field) - 0.5)),
    show = function(values, place) place$raster(values(lattice(1))),
    rho = function(z) exp(0.7 * z),
    terms = function(z) cbind(Z = z), ratios = c(Z = exp(0.7)), detail = 1
  ),
  categories = list(
    values = function(field) {
      pixel_lookup(cut(ranks(field), c(0, 0.15, 0.65, 1), c("lake", "forest", "grass")))
    },
    show = function(values, place) place$raster(values(lattice(1))),
    rho = function(z) c(0, 1, 4)[as.integer(z)],
    terms = function(z) cbind(`Z: grass` = z == "grass"), ratios = c(`Z: grass` = 4), detail = 1
  ),
  belts = list(
    values = function(field) belt_lookup(ranks(field)[1, belt_count * seq_len(belt_count)]),
    show = function(values, place) place$polygons(attr(values, "corners")),
    rho = function(z) ifelse(z == "inside", 6, 1),
    terms = function(z) cbind(`Z: inside` = z == "inside"), ratios = c(`Z: inside` = 6), detail = 6
  ),
  angle = list(
    values = function(field) pixel_lookup((360 * ranks(field) + 180) %% 360),
    show = function(values, place) as_covariate(place$raster(values(lattice(1))), period = 360),
    rho = function(z) exp(cospi(z / 180)),
    terms = function(z) cbind(`cos(Z)` = cospi(z / 180), `sin(Z)` = sinpi(z / 180)),
    ratios = c(`cos(Z)` = exp(1), `sin(Z)` = 1), detail = 1
  )
)

standardised <- function(x) (x - mean(x)) / stats::sd(x)

ranks <- function(field) replace(field, TRUE, (rank(field) - 0.5) / length(field))

# Rough enough to have the many independent patches that a shift test needs.
random_field <- function() {
  gaps <- abs(outer(seq_len(crossed_pixels), seq_len(crossed_pixels), `-`))
  kernel <- stats::dnorm(pmin(gaps, crossed_pixels - gaps), sd = 1.1)
  standardised(kernel %*% matrix(stats::rnorm(crossed_pixels^2), crossed_pixels) %*% kernel)
}

# Points that fill the square, `detail` to a pixel's side, in the order of an image's values.
lattice <- function(detail) {
  along <- (seq_len(detail * crossed_pixels) - 0.5) / (detail * crossed_pixels)
  list(u = rep(along, each = length(along)), v = rep(along, length(along)))
}

pixel_of <- function(at) {
  index <- function(x) pmin(pmax(floor(x * crossed_pixels), 0), crossed_pixels - 1)
  1 + index(at$v) + crossed_pixels * index(at$u)
}

pixel_lookup <- function(values) {
  force(values)
  function(at) values[pixel_of(at)]
}

# One slanted belt, 0.7 of a pixel wide, in each strip of the square. `places` are from 0 to 1.
belt_count <- 4

belt_lookup <- function(places) {
  width <- 0.7 / crossed_pixels
  slant <- 0.09 * c(1, -1, -1, 1)
  room <- 1 / belt_count - width - 0.1
  starts <- (seq_len(belt_count) - 1) / belt_count + 0.05 + room * places - slant / 2
  inside <- function(at) {
    strip <- pmin(pmax(ceiling(at$u * belt_count), 1), belt_count)
    across <- at$u - starts[strip] - slant[strip] * at$v
    c("outside", "inside")[1 + (across > 0 & across < width)]
  }
  corners <- Map(function(start, slant) {
    list(u = start + c(0, width, width + slant, slant), v = c(0, 0, 1, 1))
  }, starts, slant)
  structure(inside, corners = corners)
}

# The maps of each pattern. The baseline follows both the covariate and the placebo, which has no
# effect, so a method that ignores or smooths the baseline gets both wrong. It also rises to the
# north, since the tests of fit see broad misfits best.
true_maps <- function(cell) {
  layout <- crossed_layouts[[cell$patterns]]
  kind <- crossed_kinds[[cell$kind]]
  common <- replicate(2, random_field(), simplify = FALSE)
  one_set <- function(fields) {
    Z <- kind$values(fields[[1]])
    fine <- lattice(kind$detail)
    rate <- rowsum(kind$rho(Z(fine)), pixel_of(fine))[, 1] / kind$detail^2
    list(Z = Z, placebo = c(fields[[2]]), rate = rate, lure = standardised(rate) + c(fields[[2]]))
  }
  varied <- function(field) standardised(field + random_field())
  maps <- if (isTRUE(layout$own)) {
    lapply(layout$sizes, function(size) one_set(lapply(common, varied)))
  } else {
    rep(list(one_set(common)), length(layout$sizes))
  }
  usual <- rowMeans(vapply(maps, `[[`, numeric(crossed_pixels^2), "lure"))
  Map(function(own, k) {
    effort <- switch(cell$baseline,
      none = 0 * usual,
      own_controls = 0.45 * own$lure + 1.2 * lattice(1)$v + 0.2 * c(random_field()),
      0.45 * usual + 1.2 * lattice(1)$v
    )
    ground <- if (isTRUE(layout$apart)) plot_bounds(k) else c(0, 1, 0, 1)
    c(own, list(baseline = exp(effort), ground = ground, size = layout$sizes[k]))
  }, maps, seq_along(maps))
}

plot_bounds <- function(k) c(((k - 1) %% 4 + 0:1) / 4, ((k - 1) %/% 4 + 0:1) / 2)

# The area of each pixel that lies on a pattern's ground.
ground_areas <- function(own, place) {
  at <- lattice(1)
  place$areas * (findInterval(at$u, own$ground[1:2]) == 1) *
    (findInterval(at$v, own$ground[3:4]) == 1)
}

# Points with a density of `weights` between pixels, times `rate(at)` of at most `top`.
scatter <- function(n, weights, rate = function(at) 1, top = 1) {
  points <- data.frame(u = numeric(), v = numeric())
  while (nrow(points) < n) {
    tries <- 6 * n
    pixels <- sample.int(length(weights), tries, TRUE, weights) - 1
    at <- data.frame(
      u = (pixels %/% crossed_pixels + stats::runif(tries)) / crossed_pixels,
      v = (pixels %% crossed_pixels + stats::runif(tries)) / crossed_pixels
    )
    kept <- stats::runif(tries) * top < rate(at)
    points <- data.frame(u = c(points$u, at$u[kept]), v = c(points$v, at$v[kept]))
  }
  points[seq_len(n), ]
}

# `twist(at, z, late)` multiplies the intensity by at most one, to make a hypothesis false.
scatter_events <- function(maps, kind, place, total, twist) {
  sizes <- vapply(maps, `[[`, 1, "size")
  top <- max(kind$rho(maps[[1]]$Z(lattice(kind$detail))))
  Map(function(own, n, late) {
    rate <- function(at) kind$rho(own$Z(at)) * twist(at, own$Z(at), late)
    scatter(n, own$baseline * ground_areas(own, place), rate, top)
  }, maps, stats::rpois(length(maps), total * sizes / sum(sizes)), is_late(maps))
}

is_late <- function(patterns) seq_along(patterns) > length(patterns) / 2

# Own controls are as many as the events in some patterns, and up to five times as many in others.
draw_controls <- function(cell, maps, place, total) {
  draw <- function(own, n) scatter(n, own$baseline * ground_areas(own, place))
  sizes <- vapply(maps, `[[`, 1, "size")
  switch(cell$baseline,
    controls = list(draw(maps[[1]], total)),
    own_controls = ,
    mixed = Map(draw, maps, round(total * c(3, 5, 2, 3, 8, 5)[sizes + 1] / sum(sizes)))
  )
}

untwisted <- function(at, z, late) 1

simulate_world <- function(cell, maps = true_maps(cell), total = crossed_events,
                           twist = untwisted) {
  kind <- crossed_kinds[[cell$kind]]
  place <- crossed_places[[cell$crs]]
  names(maps) <- 2000 + seq_along(maps)
  # Dates cannot tell an empty year from one that was not observed, unless it has a map.
  if (cell$form == "dates" && !has_own_covariates(cell)) {
    maps <- Filter(function(own) own$size > 0, maps)
  }
  events <- scatter_events(maps, kind, place, total, twist)
  list(
    cell = cell, kind = kind, place = place, maps = maps, events = events,
    controls = draw_controls(cell, maps, place, total), counts = vapply(events, nrow, 1)
  )
}

# Places: the square as a user would hold it ------------------------------------------------------

# Each has the `areas` of the pixels, and makes a `table` or a `pattern` of points, a `raster`,
# `polygons` and the `window`. `unit()` takes coordinates of a result back to the square.
planar_place <- function() {
  xy <- function(at) list(x = 100 + 72 * at$u, y = -20 + 60 * at$v)
  box <- function(ground) {
    corners <- xy(list(u = ground[1:2], v = ground[3:4]))
    spatstat.geom::owin(corners$x, corners$y)
  }
  list(
    areas = rep(72 * 60 / crossed_pixels^2, crossed_pixels^2),
    table = function(at) data.frame(xy(at)),
    pattern = function(at, ground) {
      spatstat.geom::ppp(xy(at)$x, xy(at)$y, window = box(ground), check = FALSE)
    },
    raster = function(values) {
      dim(values) <- rep(crossed_pixels, 2)
      spatstat.geom::im(values, xrange = c(100, 172), yrange = c(-20, 40))
    },
    polygons = function(corners) spatstat.geom::owin(poly = lapply(corners, xy), check = FALSE),
    window = function() box(c(0, 1, 0, 1)),
    unit = function(x, y, crs) list(u = (x - 100) / 72, v = (y + 20) / 60)
  )
}

# From 10 to 14 degrees east and 59 to 61 north, where a degree is half as wide as it is high.
lonlat_place <- function() {
  table <- function(at) data.frame(lon = 10 + 4 * at$u, lat = 59 + 2 * at$v)
  # Edges are straight in longitude and latitude, so they need many vertices.
  ring <- function(corners) {
    along <- function(x) stats::approx(c(x, x[1]), n = 33)$y
    list(as.matrix(table(lapply(corners, along))))
  }
  polygons <- function(corners) sf::st_sfc(sf::st_multipolygon(lapply(corners, ring)), crs = 4326)
  # The radius of the sphere that fits the ellipsoid at this latitude.
  degree <- 6388900 * pi / 180
  list(
    areas = 8 * degree^2 * cospi(table(lattice(1))$lat / 180) / crossed_pixels^2,
    table = table, pattern = function(at, ground) table(at), raster = lonlat_raster,
    polygons = polygons, crs = "equal-area",
    window = function() polygons(list(list(u = c(0, 1, 1, 0), v = c(0, 0, 1, 1)))),
    unit = function(x, y, crs) {
      degrees <- sf::sf_project(sf::st_crs(crs), "OGC:CRS84", cbind(x, y))
      list(u = (degrees[, 1] - 10) / 4, v = (degrees[, 2] - 59) / 2)
    }
  )
}

lonlat_raster <- function(values) {
  from_top <- matrix(as.numeric(values), crossed_pixels)[crossed_pixels:1, ]
  raster <- terra::rast(from_top, crs = "EPSG:4326", extent = terra::ext(10, 14, 59, 61))
  if (is.factor(values)) {
    levels(raster) <- data.frame(id = seq_len(nlevels(values)), cover = levels(values))
  }
  raster
}

crossed_places <- list(planar = planar_place(), lonlat = lonlat_place())

# The arguments ----------------------------------------------------------------------------------

# Sets of points as a list of patterns, or as one table with a column of years or of dates.
shown_points <- function(world, sets) {
  years <- names(sets)
  if (world$cell$form == "list") {
    grounds <- lapply(world$maps[years], `[[`, "ground")
    patterns <- Map(world$place$pattern, sets, grounds)
    return(if (has_several(world$cell)) patterns else patterns[[1]])
  }
  table <- world$place$table(do.call(rbind, unname(sets)))
  year <- factor(rep(years, vapply(sets, nrow, 1)), years)
  if (world$cell$form == "column") {
    table$year <- year
  } else {
    table$date <- as.Date(paste0(years, "-01-01"))[year] + sample(0:364, length(year), TRUE)
  }
  # Real tables are in no order.
  data.frame(table[sample(nrow(table)), ], row.names = NULL)
}

shown_maps <- function(world, show) {
  if (has_own_covariates(world$cell)) {
    per_pattern(lapply(world$maps, show))
  } else {
    show(world$maps[[1]])
  }
}

shown_baseline <- function(world) {
  # The unit of a baseline must not matter.
  map <- function() world$place$raster(250 * world$maps[[1]]$baseline)
  controls <- function() shown_points(world, world$controls)
  switch(world$cell$baseline,
    none = NULL,
    map = map(),
    controls = world$place$pattern(world$controls[[1]], world$maps[[1]]$ground),
    own_controls = if (world$cell$form == "list") per_pattern(controls()) else controls(),
    mixed = per_pattern(replace(controls(), 1, list(map())))
  )
}

# The names that a question's call may use. Maps are made only if it uses them.
world_arguments <- function(world) {
  cell <- world$cell
  raster <- function(name) shown_maps(world, function(own) world$place$raster(own[[name]]))
  given <- list2env(list(
    world = world, X = shown_points(world, world$events), baseline = shown_baseline(world),
    clusters = if (cell$clusters != "none") cell$clusters, crs = world$place$crs,
    by = if (cell$form != "list") "year", nsim = 39,
    window = if (cell$form != "list" || cell$crs != "planar") world$place$window(),
    dimyx = if (cell$kind == "belts") crossed_pixels
  ))
  show <- function(own) world$kind$show(own$Z, world$place)
  delayedAssign("Z", shown_maps(world, show), assign.env = given)
  delayedAssign("placebo", raster("placebo"), assign.env = given)
  delayedAssign("true_map", raster("rate"), assign.env = given)
  given
}
