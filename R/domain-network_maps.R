# Hands maps of a network back: as a linim, or as the user's lines with a column.

as_held <- function(image) {
  if (is.null(attr(image, "network"))) image else network_map(image, "im", "intensity", FALSE)
}

# One of our maps of a network, or a list of them, as the user would hold it. A map of `scores`
# stays an image, so that it can be drawn.
network_map <- function(image, as, name, scores) {
  single <- spatstat.geom::is.im(image)
  images <- if (single) stats::setNames(list(image), name) else image
  networks <- lapply(images, function(own) attr(own, "network")$lines$network)
  source <- revived(networks[[1]]$source)
  own_lines <- inherits(source, c("sf", "sfc", "SpatVector")) && !(scores && as == "im") &&
    length(unique(lapply(networks, `[[`, "ends"))) == 1
  if (own_lines) {
    return(with_columns(source, lapply(images, line_means, NROW(source)), as))
  }
  if (scores && !requireNamespace("spatstat.linnet", quietly = TRUE)) {
    return(image)
  }
  maps <- lapply(images, as_linim, scores)
  structure(
    if (single) maps[[1]] else spatstat.geom::as.solist(maps), critical = attr(image, "critical")
  )
}

# The mean of a map along each of so many of the user's lines.
line_means <- function(image, count) {
  network <- attr(image, "network")$lines$network
  own <- valued_stretches(image)
  known <- !is.na(own$values)
  lengths <- segment_lengths(own$ends)
  totals <- function(values, groups, count) {
    sums <- matrix(0, count, 2)
    sums[unique(groups), ] <- rowsum(values, groups, reorder = FALSE)
    sums
  }
  segments <- totals(
    cbind(lengths * as.numeric(own$values), lengths)[known, , drop = FALSE], own$segment[known],
    nrow(network$ends)
  )
  used <- !is.na(network$twins)
  rows <- totals(segments[network$twins[used], , drop = FALSE], network$rows[used], count)
  ifelse(rows[, 2] > 0, rows[, 1] / rows[, 2], NA)
}

with_columns <- function(lines, columns, as) {
  if (inherits(lines, "sfc")) lines <- sf::st_sf(geometry = lines)
  names <- utils::tail(make.unique(c(names(lines), names(columns))), length(columns))
  attr(lines, "spare") <- NULL
  for (k in seq_along(names)) lines[[names[k]]] <- columns[[k]]
  if (as == "terra" && inherits(lines, "sf")) terra::vect(lines) else lines
}

# The column that was added last.
line_column <- function(lines) rev(attribute_table(lines))[[1]]

as_linim <- function(image, drawn = FALSE) {
  network <- attr(image, "network")$lines$network
  own <- valued_stretches(image)
  middle <- points_along(network$ends, own$segment, own$along)
  centre <- function(axis, centres) centres[cell_index(image, axis, middle[[axis]])]
  table <- data.frame(
    xc = centre(1, image$xcol), yc = centre(2, image$yrow), middle, mapXY = own$segment,
    tp = own$along,
    values = own$values
  )
  linnet <- as_linnet(network, image, "object")
  if (!drawn) attr(image, "network") <- NULL
  spatstat.linnet::linim(linnet, image, restrict = FALSE, df = table)
}

# The stretches of one of our maps that have a site: their `ends`, `values`, `segment`, and how far
# `along` that their middles are.
valued_stretches <- function(image) {
  map <- attr(image, "network")
  own <- lapply(map$lines$stretches, `[`, !is.na(map$lines$stretches$site))
  end <- function(along) do.call(cbind, points_along(map$lines$network$ends, own$segment, along))
  list(
    ends = unname(cbind(end(own$from), end(own$to))), values = map$values[own$site],
    segment = own$segment,
    along = (own$from + own$to) / 2
  )
}

# A network as spatstat's. Lines meet only where their segments end together.
as_linnet <- function(network, window, arg) {
  need_package("spatstat.linnet", arg)
  if (inherits(network$source, "linnet") && !isTRUE(network$changed)) {
    return(network$source)
  }
  xy <- rbind(network$ends[, 1:2], network$ends[, 3:4])
  places <- same_places(xy)
  first <- unique(places)
  frame <- with_crs(
    spatstat.geom::Frame(lines_frame(replace(network, "units", list(window$units)))), network$crs
  )
  linnet <- spatstat.linnet::linnet(
    new_ppp(xy[first, 1], xy[first, 2], frame), edges = matrix(match(places, first), ncol = 2),
    sparse = length(first) > 1000, warn = FALSE
  )
  structure(linnet, network = if (!inherits(network$source, c("linnet", "psp"))) network)
}

# A function that gives a pattern as the user would hold it: an lpp, if the grid has lines.
pattern_holder <- function(grid, arg) {
  if (!has_lines(grid)) {
    return(identity)
  }
  network_holder(grid$lines$network, grid, arg)
}

network_holder <- function(network, window, arg) {
  linnet <- as_linnet(network, window, arg)
  function(X) {
    feet <- nearest_lines(network$ends, X$x, X$y)
    held <- spatstat.linnet::lpp(
      data.frame(x = X$x, y = X$y, seg = as.integer(feet$segment), tp = feet$along), linnet
    )
    if (is.null(X$marks)) held else spatstat.geom::`marks<-`(held, value = X$marks)
  }
}
