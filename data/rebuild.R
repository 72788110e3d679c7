# Rebuilds the bundled datasets that come from R packages. From the repository's root:
#   apt-get install r-cran-mlmrev r-cran-survey r-cran-dosefinding && Rscript data/rebuild.R

save <- function(table, name) {
  write.csv(table, file.path("data", name), row.names = FALSE, na = "", fileEncoding = "UTF-8")
}
number <- function(x) as.integer(as.character(x))

data(star, package = "mlmRev")
save(with(star, data.frame(
  student_id = number(id),
  school = number(sch),
  teacher = number(tch),
  grade = as.character(gr),
  class_type = c("small", "regular", "regular+aide")[as.integer(cltype)],
  reading = read,
  math = math,
  free_lunch = as.integer(ses == "F"),
  school_type = c("inner city", "suburban", "rural", "urban")[as.integer(schtype)]
)), "tennessee_star.csv")

# Left out: growth, sch.wide, comp.imp, both and awards, which are computed from the 2000 score;
# pcttest and api.stu, which describe the 2000 testing; target, a function of the 1999 score.
data(api, package = "survey")
save(with(apipop, data.frame(
  school_id = cds,
  school = trimws(sname),
  district = trimws(dname),
  county = trimws(cname),
  level = unname(c(E = "elementary", M = "middle", H = "high")[as.character(stype)]),
  api_2000 = api00,
  api_1999 = api99,
  enrollment = enroll,
  pct_meals = meals,
  pct_english_learners = ell,
  pct_mobility = mobility,
  pct_full_credential = full,
  pct_emergency_credential = emer,
  year_round = as.integer(yr.rnd == "Yes"),
  class_size_k3 = acs.k3,
  class_size_46 = acs.46,
  class_size_core = acs.core,
  pct_parent_response = pct.resp,
  pct_parent_no_diploma = not.hsg,
  pct_parent_diploma = hsg,
  pct_parent_some_college = some.col,
  pct_parent_college = col.grad,
  pct_parent_graduate = grad.sch,
  parent_education = round(avg.ed, 2)
)), "california_schools.csv")

data(migraine, package = "DoseFinding")
save(with(migraine, data.frame(dose = dose, responders = painfree, patients = ntrt)), "migraine_trial.csv")
