# The one internal form of the user's data: `X`, a ppp; `grid`; `events`, in pixel units, with the
# `ends` of the patterns; the `baseline` and the `patterns`, as in domain-types.R; `table`, the
# covariates and the sites' weights in g*; the number of rows `given`; those `kept`; and the
# `record` of their reading.

# The warning carries the `lost` events, so that those of several patterns can be added up.
warn_of_losses <- function(share, events, window) {
  if (share > 0) {
    size <- if (isTRUE(attr(window, "network"))) {
      paste0(signif(100 * share, 2), "% of its length")
    } else {
      paste0(
        "an area of ", signif(share * spatstat.geom::area(window), 3), " (", signif(100 * share, 2),
        "%)"
      )
    }
    warn_user(paste(
      "The covariate is missing (NA) in part of the window, which shrinks by", size,
      "and loses {events} event{?s}."
    ), lost = list(share = share, events = events, window = window))
  } else if (events > 0) {
    warn_user(
      "Dropped {events} event{?s} not next to any pixel of the window that has a value.",
      "For islands narrower than a pixel, give a larger `dimyx`.",
      lost = list(share = 0, events = events)
    )
  }
}

# Gives one warning for all the losses in `code`, with the greatest share of a window.
with_summed_losses <- function(code) {
  all <- list2env(list(share = 0, events = 0))
  value <- withCallingHandlers(code, ppgof_warning = function(w) {
    if (is.null(w$lost)) return()
    if (w$lost$share > all$share) list2env(w$lost[c("share", "window")], all)
    all$events <- all$events + w$lost$events
    invokeRestart("muffleWarning")
  })
  warn_of_losses(all$share, all$events, all$window)
  value
}

# The events in the window made of the sites. Those that took a neighbouring
# pixel are moved just into it, since spatstat allows no point outside a window.
pattern_on_grid <- function(grid, events) {
  centres <- site_centres(grid, events$sites)
  inside <- function(axis, position, centre) {
    margin <- 0.499 * grid$step[axis]
    pmin(pmax(grid$origin[axis] + position * grid$step[axis], centre - margin), centre + margin)
  }
  window <- with_crs(grid_window(grid), grid$crs)
  new_ppp(inside(1, events$x, centres$x), inside(2, events$y, centres$y), window)
}

# Places another pattern, such as a simulated one, on the domain's grid.
events_of <- function(domain, X) {
  events <- locate(domain$grid, X$x, X$y)
  lapply(events, `[`, !is.na(events$sites))
}

# A short name for a single covariate: "elev" for `bei.extra$elev`.
covariate_name <- function(label) {
  name <- sub("^.*[$]", "", label)
  if (identical(make.names(name), name)) name else "Z"
}

# The arguments that say where and how the data were collected, which every function passes on.
study_area <- function(window = NULL, dimyx = NULL, baseline = NULL, crs = NULL, by = NULL,
                       times = NULL, clusters = NULL) {
  list(
    window = window, dimyx = dimyx, baseline = baseline, crs = crs, by = by,
    times = if (!identical(times, NA)) times, rivals = identical(times, NA),
    within = identical(clusters, "within")
  )
}

make_domain <- function(X, covariate = NULL, area = study_area(), name = "Z",
                        least = limits$fewest_events, kernel = TRUE) {
  with_table(read_domain(X, stats::setNames(list(covariate), name), area, least), kernel = kernel)
}

# `covariates` is a list of the arguments that hold any, each under the name for its layers. The
# domain still has them as `columns`, and `from` gives the argument of each.
read_domain <- function(X, covariates, area, least = limits$fewest_events) {
  recorded({
    if (!is.null(area[["types"]])) X <- with_types(X, area$types)
    named <- Find(names_columns, covariates)
    rows <- if (!is.null(named)) row_domain(X, named, area, least)
    rows %||% mapped_domain(split_study(X, covariates, area), least)
  })
}

mapped_domain <- function(study, least) {
  domain <- if (study$area$within) {
    replicated_domain(study, least)
  } else if (length(study$sets) > 1) {
    joined_blocks(block_domains(study), least)
  } else {
    shared_domain(study, least)
  }
  c(domain, list(study = study[c("sets", "area")]))
}

# The domain of patterns that share their maps.
shared_domain <- function(study, least) {
  layers <- argument_layers(lapply(study$covariates, for_pattern, 1))
  area <- lapply(study$area, for_pattern, 1)
  args <- if (length(study$sets) == 1) "X" else study$args
  c(pooled_domain(study$sets, layers, area, args, least), list(from = attr(layers, "from")))
}

argument_layers <- function(covariates) {
  args <- covariate_args(covariates)
  read <- function(x, arg, name) if (!is.null(x)) read_covariates(x, arg, name)
  parts <- Map(read, unname(covariates), args, names(covariates))
  layers <- do.call(c, c(list(list()), parts))
  check_limit(length(layers), "candidates", args[1], "layers", "Offer fewer.")
  structure(
    layers, names = make.unique(as.character(names(layers))), from = rep(args, lengths(parts))
  )
}

# `which` of the columns make the table. With none there is no table, unless it is `needed`. A
# `kernel` takes fewer covariates than a log-linear fit.
with_table <- function(domain, which = TRUE, arg = "covariate", needed = FALSE, kernel = TRUE) {
  columns <- domain$columns[which & seq_along(domain$columns) > 0]
  if (length(columns) > 0 || needed) {
    sites <- length(domain$grid$pixels)
    domain$table <- covariate_table(columns, arg, sites, domain$periods, kernel)
    domain$table$weights <- site_weights(domain)
  }
  domain[c("columns", "periods", "from")] <- NULL
  domain
}

# Several sets of points on one grid, one after another. With `area$plan` no values are read, and
# the result is only the number of pixels.
pooled_domain <- function(sets, layers, area, args, least = limits$fewest_events) {
  Map(function(set, arg) check_enough_events(nrow(set$xy), arg, least), sets, args)
  fewest_controls <- if (least > 0) limits$fewest_events else 0
  given <- read_baseline(area$baseline, fewest_controls)
  all_args <- c(args, rep("baseline", length(given$controls)))
  maps <- c(layers, given$map)
  window <- if (!is.null(area$window)) opened(area$window, "window")
  lines <- study_lines(c(sets, given$controls), window, given$map$baseline)
  if (!is.null(lines)) maps <- lapply(maps, network_layer)
  region <- network_region(lines, c(sets, given$controls), window, maps, all_args, area$crs)
  points <- points_in_region(region, all_args)
  if (isTRUE(area$plan)) {
    return(prod(planned_grid(region$window, maps, area$dimyx, region, NULL)$grid$shape))
  }
  raster <- rasterise(
    region$window, maps, area$dimyx, region, points[c("x", "y")], area$keep_empty, area$cut
  )
  grid <- with_own_grid(raster$grid, layers, area$own_grid)
  columns <- raster$columns[seq_along(layers)]
  Map(notice_meaning, layers, columns, names(layers), MoreArgs = list(grid = grid))
  if (!area$rivals) notice_series(layers, function() has_event_dates(sets[[1]]))
  events <- located_events(points, raster, region, if (least > 0) maps)
  found <- !is.na(events$sites)
  own <- points$set <= length(sets)
  domain <- list(
    grid = grid, columns = columns, periods = unlist(lapply(layers, attr, "period")),
    given = rows_given(sets), lost = raster$lost,
    patterns = if (length(sets) == 1) new_patterns("one") else new_patterns("shared", names(sets)),
    baseline = switch(names(given) %||% "flat",
      flat = new_baseline(), map = map_baseline(raster$columns[[length(maps)]], grid),
      controls = controls_baseline(lapply(events, `[`, found & !own), grid)
    )
  )
  exposed <- is_exposed(domain, events$sites)
  own <- own & found & exposed
  note_domain(region, raster, maps, points, list(found = found, exposed = exposed), length(sets))
  domain <- with_events(domain, events, points, own, length(sets))
  domain$types <- sets[[1]]$types[domain$kept]
  Map(check_enough_events, pattern_sizes(domain), args, least)
  check_enough_controls(domain, fewest_controls)
  domain$X <- if (raster$lost > 0 && !has_lines(grid)) {
    pattern_on_grid(grid, domain$events)
  } else {
    new_ppp(only(points$x, own), only(points$y, own), region$window)
  }
  domain
}

# The functions that predict keep the size of each raster's cells and, if `wanted`, the user's grid.
with_own_grid <- function(grid, layers, wanted) {
  if (isTRUE(wanted) && !has_lines(grid)) grid$own <- own_frame(layers)
  if (!is.null(wanted)) grid$cells <- cell_sizes(layers)
  grid
}

rows_given <- function(parts) sum(unlist(lapply(parts, `[[`, "given")))

check_enough_controls <- function(domain, least) {
  if (has_controls(domain)) {
    count <- length(domain$baseline$controls$sites)
    check_enough_events(count, "baseline", max(least, min(length(domain$events$sites), 1)))
  }
}

# The points of all the sets that lie in the region, each with its `set` and its row there, `kept`.
points_in_region <- function(region, args) {
  placed <- unname(Map(place_points, region$points, args, MoreArgs = list(window = region$window)))
  pooled <- function(part) {
    if (length(placed) == 1) part(placed[[1]]) else unlist(lapply(placed, part), use.names = FALSE)
  }
  list(
    x = pooled(function(p) p$X$x), y = pooled(function(p) p$X$y), kept = pooled(function(p) p$kept),
    set = rep(seq_along(placed), pooled(function(p) p$X$n))
  )
}

# Puts the points on the sites, and warns of what is lost. A window taken from `maps` is doubted.
located_events <- function(points, raster, region, maps) {
  if (has_lines(raster$grid)) {
    events <- notice_junctions(locate_on_lines(raster$grid, points$x, points$y), raster$grid)
    warn_of_losses(raster$lost, sum(is.na(events$sites)), region$window)
    return(events)
  }
  events <- locate_pixels(raster$grid, points$x, points$y)
  moved <- raster$moved
  events$sites[moved$events] <- locate_pixels(raster$grid, moved$x, moved$y)$sites
  warn_of_losses(if (region$guessed) 0 else raster$lost, sum(is.na(events$sites)), region$window)
  if (region$guessed) notice_small_cover(events, raster$grid, maps)
  in_pieces(events, raster$grid)
}

with_events <- function(domain, events, points, own, sets) {
  ends <- cumsum(tabulate(only(points$set, own), sets))
  c(domain, list(
    events = c(lapply(events, only, own), list(ends = ends)), kept = only(points$kept, own)
  ))
}

# Millions of values are not copied if all are wanted.
only <- function(values, wanted) if (all(wanted)) values else values[wanted]

# A raster of a whole region is no record of where events were looked for.
notice_small_cover <- function(events, grid, layers) {
  count <- length(events$x)
  if (count < 10 || !any(vapply(layers, is_gridded, logical(1)))) {
    return(invisible())
  }
  hull <- grDevices::chull(events$x, events$y)
  share <- abs(ring_area(events$x[hull], events$y[hull])) / grid_size(grid)
  # The hull of uniform points falls short of the window by about this much.
  if (share < 0.55 * (1 - 8 / 3 * log(count) / count)) {
    warn_user(
      "The events cover only {signif(100 * share, 2)}% of the raster, which is the window.",
      "If only a part was searched, give that as `window`; if all of it was, give the raster."
    )
  }
}

# For the functions that take one pattern only.
single_domain <- function(X, layers, area, least = limits$fewest_events) {
  pooled_domain(list(read_points(X, "X")), layers, area, "X", least)
}
