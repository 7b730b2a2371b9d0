# intensity_model() on three regions of the NCEAS benchmark (Elith et al., 2020): the AUC on
# independent surveys, which serve for nothing else. --data=FOLDER has the tables of the R package
# disdat in its subfolder `nceas`.
source("common.R")

covariates <- list(
  AWT = c("bc04", "bc05", "bc06", "bc12", "bc15", "slope", "topo", "tri"),
  NZ = c(
    "age", "deficit", "hillshade", "mas", "mat", "r2pet", "slope", "sseas", "toxicats", "tseas",
    "vpd"
  ),
  SWI = c(
    "bcc", "calc", "ccc", "ddeg", "nutri", "pday", "precyy", "sfroyy", "slope", "sradyy", "swb",
    "topo"
  )
)
categories <- c("age", "toxicats", "calc")

# With --quick, invented tables of the same form.
read_table <- function(region, name) {
  table <- if (quick) {
    columns <- c("x", "y", covariates[[region]], "one", "two")
    draw <- function(k) if (k %in% c(categories, "one", "two")) 0:1 else stats::runif(200)
    data.frame(spid = c("one", "two"), group = "bird", sapply(columns, draw, simplify = FALSE))
  } else {
    utils::read.csv(file.path(option("data"), "nceas", paste0(region, "_", name, ".csv")))
  }
  factors <- intersect(categories, names(table))
  replace(table, factors, lapply(table[factors], factor))
}

area_under_curve <- function(predicted, present) {
  (mean(rank(predicted)[present]) - (sum(present) + 1) / 2) / sum(!present)
}

# The birds and the plants of AWT were recorded by different people, and have their own surveys.
cells <- crossed(effort = c("even", "shared"), region = names(covariates))
study("nceas", cells, function(effort, region) {
  records <- read_table(region, "po")
  background <- read_table(region, "bg")
  scores <- lapply(split(records, records$group), function(group) {
    survey <- function(name) {
      read_table(region, paste0(name, if (region == "AWT") paste0("_", group$group[1])))
    }
    fits <- suppressWarnings(suppressMessages(intensity_model(
      group, covariates[[region]], baseline = background, types = "spid", effort = effort
    )))
    predicted <- suppressWarnings(predict(fits, survey("test_env")))
    auc <- mapply(area_under_curve, predicted, lapply(survey("test_pa")[names(fits)], `==`, 1))
    own <- as.data.frame(fits, chance = FALSE)[seq_along(fits), ]
    data.frame(species = own$type, records = own$events, held_out = own$auc, auc)
  })
  do.call(rbind, scores)
})
