package solr

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	things = `salmon Salmon's trout fishes fisheries caribou bears wolves kelp algae plankton seabirds mosses lichens forests
		soil soils permafrost glacier glaciers snow ice sea-ice seaice sediment sediments river rivers river's lakes lakes'
		temperature temperatures salinity nitrogen carbon CO2 N2O pH δ13C PM2.5 chlorophyll-a biomass run runs Runs flux fluxes
		populations communities analyses studies water sea cover NetCDF LiDAR airTemp soilMoisture snow_depth wind/wave`
	qualities = `annual daily Arctic arctic coastal alpine boreal marine dissolved frozen long-term high-resolution state-of-the-art
		in-situ relative relational generalized seasonal warming warmer running spawning melting naïve Québécois 10-year 3D U.S.`
	actions = `measured measures measuring sampled samples sampling observed observing counted counts collected collecting
		modelled models estimated estimates running runs ran tagged tagging surveyed surveys agreed controls controlling`
	joints  = `of in and the for with at by on to from near during is are was not or a an these into`
	regions = `Alaska Alaska's Yukon Greenland Svalbard Québec Tromsø México McMurdo Toolik Kodiak O'ahu Zürich São-Tomé 北`
	figures = `1998 2004 2010 2010-2015 1,000 3.5 42 0.25 12:30 50% 5°C #7 v1.2 info@example.org https://example.org/data`
)

var (
	creators = []Creator{
		{"Ana", "García", ""}, {"Liam", "O'Brien", "University of Alaska"}, {"Mei", "Chen", ""}, {"Wei", "Chen", "NOAA"},
		{"Søren", "Ångström", ""}, {"Mary Jane", "Smith-Jones", ""}, {"J. R.", "McDonald", "U.S. Geological Survey"},
		{"Piet", "van der Berg", ""}, {"", "Smith", ""}, {"zoe", "adams", ""}, {"明", "李", ""},
		{"", "", "Fish & Game (Alaska)"}, {"", "", "Long-Term Ecological Research"},
	}
	keywords = []string{"salmon", "Salmon", "sea ice", "sea-ice", "climate change", "CO2", "soil", "LTER", "permafrost", "água",
		"EARTH SCIENCE > OCEANS", "carbon:nitrogen", "a+b", "fish, juvenile", `"wet" tundra`, "why?", "5*", `in\out`, "AND"}
	taxa = []Taxon{
		{"Animalia", "Chordata", "Actinopterygii", "Salmoniformes", "Salmonidae", "Oncorhynchus", "nerka"},
		{"Animalia", "Chordata", "Actinopterygii", "Salmoniformes", "Salmonidae", "Oncorhynchus", "kisutch"},
		{"Animalia", "Chordata", "Mammalia", "Carnivora", "Ursidae", "Ursus", "arctos"},
		{"Plantae", "Tracheophyta", "Pinopsida", "Pinales", "Pinaceae", "Picea", "glauca"},
		{"Chromista", "", "", "Laminariales", "", "Macrocystis", ""},
		{"", "", "", "", "", "Rangifer", "Rangifer tarandus"},
	}
)

func (d dice) subject() string { return d.maybe(60, d.word(qualities)+" ") + d.word(things) }

func (d dice) title() string {
	return d.subject() + " " + d.word(joints) + " " + d.subject() + d.maybe(60, d.oneOf(" in ", ", ", ": ", " - ")+d.word(regions)) + d.maybe(30, " ("+d.word(figures)+")")
}

func (d dice) sentence() string {
	start := d.oneOf("We", "The team", "This study", "They", "It") + " " + d.word(actions) + d.maybe(50, " the") + " " + d.subject()
	rest := several(d, 0, 3, func() string {
		return d.maybe(15, ",") + " " + d.word(joints) + d.maybe(30, " the") + " " + d.oneOf(d.subject(), d.subject(), d.word(regions), d.word(figures))
	})
	return start + strings.Join(rest, "") + d.oneOf(".", ".", ".", ";", "!", "?", " & more.", ` ("raw").`)
}

// instant is on either side of 1970, where a missing date sorts, and often on a boundary.
func (d dice) instant() time.Time {
	year := time.Date(d.between(1940, 2024), 1, 1, 0, 0, 0, 0, time.UTC)
	if d.percent(20) {
		return year
	}
	return year.AddDate(0, 0, d.IntN(366))
}

func (d dice) place() Place {
	degrees := func(n float64) string { return strconv.FormatFloat(n, 'f', d.IntN(5), 64) }
	west, south := float64(d.between(-17, 16)*10)+d.Float64(), float64(d.between(-7, 7)*10)+d.Float64()
	place := Place{d.word(regions) + d.maybe(50, " "+d.subject()), degrees(west), degrees(west + 1 + 8*d.Float64()), degrees(south + 1 + 8*d.Float64()), degrees(south)}
	if d.percent(10) { // across the date line
		place.West, place.East = "172.5", "-165"
	}
	return place
}

func (d dice) attribute() Attribute {
	name := d.word("airTemp air_temp Depth depth site_id CO2_flux length.mm count")
	return Attribute{name, d.maybe(60, d.subject()), d.title(), d.maybe(70, d.word("meter celsius number gramsPerSquareMeter"))}
}

func (d dice) dataset(id string) Dataset {
	set := Dataset{
		ID:         id,
		Title:      d.title(),
		Abstract:   strings.Join(several(d, 0, 4, d.sentence), " "),
		Published:  d.maybe(80, d.instant().Format(d.oneOf("2006", time.DateOnly))),
		Creators:   some(d, 1, 3, creators),
		Keywords:   some(d, 0, 4, keywords),
		Places:     several(d, 0, 2, d.place),
		Taxa:       some(d, 0, 2, taxa),
		Attributes: several(d, 0, 3, d.attribute),
	}
	if d.percent(75) {
		begin := d.instant()
		set.Begin = begin.Format(time.DateOnly)
		set.End = d.maybe(80, begin.AddDate(0, d.IntN(120), 0).Format(time.DateOnly))
	}
	if d.percent(40) {
		set.Project = d.title()
		set.Funding = d.maybe(60, fmt.Sprint("NSF award ", d.between(1000, 1010)))
	}
	return set
}
