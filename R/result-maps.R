# Hands maps to a GIS, and to ggplot2.

# An image, or a list of them, as the class `as`. Images on one grid become layers of one raster.
as_map <- function(image, as, name = "intensity") {
  if (is_given_on_lines(image, as)) {
    return(network_map(image, as, name, name %in% c("residual", "score")))
  }
  if (as == "im") {
    return(image)
  }
  need_package(as, "as")
  single <- spatstat.geom::is.im(image)
  images <- if (single) stats::setNames(list(image), name) else image
  maps <- Map(if (as == "terra") terra_map else stars_map, images, names(images))
  frames <- lapply(images, function(z) unclass(z)[c("dim", "xrange", "yrange")])
  map <- if (length(unique(frames)) > 1) maps else do.call(c, unname(maps))
  attr(map, "critical") <- attr(image, "critical")
  map
}

# A map of a network stays on its lines, unless a raster is asked for that they cannot stand for.
is_given_on_lines <- function(image, as) {
  first <- if (spatstat.geom::is.im(image)) image else if (!is.data.frame(image)) image[[1]]
  source <- attr(first, "network")$lines$network$source
  !is.null(source) && as %in% c("im", if (!inherits(source, c("linnet", "psp"))) "terra")
}

# Both packages list cells row by row from the top.
cells_from_top <- function(image) t(image$v[rev(seq_len(image$dim[1])), , drop = FALSE])

terra_map <- function(image, name) {
  terra::rast(
    terra::ext(c(image$xrange, image$yrange)),
    nrows = image$dim[1], ncols = image$dim[2], crs = crs_of(image) %||% "",
    vals = c(cells_from_top(image)), names = name
  )
}

stars_map <- function(image, name) {
  box <- c(
    xmin = image$xrange[1], ymin = image$yrange[1], xmax = image$xrange[2], ymax = image$yrange[2]
  )
  box <- sf::st_bbox(box, crs = sf::st_crs(crs_of(image) %||% NA))
  map <- stars::st_as_stars(
    box, nx = image$dim[2], ny = image$dim[1], values = c(cells_from_top(image))
  )
  stats::setNames(map, name)
}

# A row for each site: its pattern if there are several, its centre, and the `values`.
site_frame <- function(grid, values) {
  centres <- do.call(
    rbind, lapply(unname(grid_blocks(grid)), function(block) data.frame(site_centres(block)))
  )
  frame <- data.frame(centres, values, check.names = FALSE)
  if (is_joined(grid)) cbind(pattern = names(grid$blocks)[site_blocks(grid)], frame) else frame
}

# Values at the sites as an image, or one for each block. For a GIS they are on the user's own grid.
site_image <- function(domain, values, as) {
  if (has_blocks(domain)) {
    sites <- stats::setNames(block_sites(domain$grid), domain$patterns$names)
    own <- function(sites, k) site_image(block_alone(domain, k), values[sites], as)
    return(spatstat.geom::as.solist(Map(own, sites, seq_along(sites))))
  }
  (if (as != "im") own_image(domain, values)) %||% grid_image(domain$grid, values)
}

# Says that a map holds the baseline, unless the user has said whether it should.
tell_of_baseline <- function(domain, given, remedy = "baseline = FALSE") {
  if (is.null(given) && has_baseline(domain) && !has_rows(domain)) {
    tell_user(
      paste(
        "This map holds the baseline, such as the effort, and maps of `newdata` do not.",
        "`{remedy}` leaves it out."
      )
    )
  }
}

# The intensity of a fit as a map or, at `locations`, as numbers.
predicted <- function(fit, locations, pattern, as, name = "intensity") {
  check_mapped(fit$domain, "object", "Give `newdata`: a table or rasters with the covariates.")
  if (!is.null(pattern)) fit <- fit_of_pattern(fit, pattern_number(pattern, fit$domain))
  if (is.null(locations)) {
    return(as_map(site_image(fit$domain, fit_intensity(fit), as), as, name))
  }
  fit <- mean_pattern(fit) %||%
    stop_input("pattern", "must say which pattern the `locations` are in.")
  fit_intensity(fit)[sites_at(locations, fit$domain$grid, fit$X$window)]
}

# The named predictions of several models together: numbers as a table, and maps as a stack.
stacked <- function(parts, as) {
  if (is.atomic(parts[[1]])) {
    return(list2DF(parts))
  }
  if (!spatstat.geom::is.im(parts[[1]])) {
    return(lapply(parts, as_map, as))
  }
  as_map(spatstat.geom::as.solist(parts), as)
}
