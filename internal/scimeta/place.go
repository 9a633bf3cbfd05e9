package scimeta

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Place has a name, a box or both.
type Place struct {
	Name string `json:"name,omitempty"`
	Box  Box    `json:"box,omitzero"`
}

func (p Place) size() int { return len(p.Name) }

// InWords returns the place for people to read.
func (p Place) InWords() string {
	if !p.Box.Known {
		return p.Name
	}
	return strings.TrimPrefix(p.Name+": "+p.Box.InWords(), ": ")
}

// Box is in degrees. One whose west is greater than its east crosses the 180th meridian.
type Box struct {
	South, West, North, East float64
	Known                    bool
}

// String returns the corners as schema.org writes them.
func (b Box) String() string { return fmt.Sprintf("%g %g %g %g", b.South, b.West, b.North, b.East) }

// MarshalText makes a box one string in JSON.
func (b Box) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (b *Box) UnmarshalText(text []byte) error {
	*b = parseBox(string(text))
	return nil
}

// InWords returns the box for people to read.
func (b Box) InWords() string {
	return "latitude " + decimal(b.South) + " to " + decimal(b.North) + ", longitude " + decimal(b.West) + " to " + decimal(b.East)
}

func decimal(degrees float64) string { return strconv.FormatFloat(degrees, 'f', -1, 64) }

// Bounds returns one box that holds all of the dataset's.
func (d *Description) Bounds() Box {
	var boxes []Box
	for _, p := range d.Places {
		boxes = append(boxes, p.Box)
	}
	return around(boxes)
}

// named gives a name to the first of some boxes, or to a place without one.
func named(name string, boxes []Box) (places []Place) {
	for _, box := range distinct(boxes) {
		places = append(places, Place{Name: name, Box: box})
		name = ""
	}
	return append(places, Place{Name: name})
}

// distinctPlaces also drops a bare name that another place has with a box.
func distinctPlaces(places []Place) []Place {
	boxed := map[string]bool{}
	for _, p := range places {
		boxed[p.Name] = boxed[p.Name] || p.Box.Known
	}
	return distinct(slices.DeleteFunc(places, func(p Place) bool { return !p.Box.Known && boxed[p.Name] }))
}

func degrees(text string, limit float64) (float64, bool) {
	n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return n, err == nil && math.Abs(n) <= limit
}

// newBox returns no box unless all four coordinates are in range.
func newBox(south, west, north, east string) Box {
	s, southOK := degrees(south, 90)
	w, westOK := degrees(west, 360)
	n, northOK := degrees(north, 90)
	e, eastOK := degrees(east, 360)
	if !southOK || !westOK || !northOK || !eastOK {
		return Box{}
	}
	return Box{South: min(s, n), West: w, North: max(s, n), East: e, Known: true}.wrapped()
}

func newPoint(latitude, longitude string) Box {
	return newBox(latitude, longitude, latitude, longitude)
}

// parseBox reads pairs of latitude and longitude: a point, two corners, or an outline.
func parseBox(text string) Box {
	n := strings.Fields(strings.ReplaceAll(clip(text, 64<<10), ",", " "))
	if len(n) == 4 {
		return newBox(n[0], n[1], n[2], n[3])
	}
	var points []Box
	for ; len(n) >= 2; n = n[2:] {
		points = append(points, newPoint(n[0], n[1]))
	}
	return around(points)
}

// wrapped brings longitudes that count to 360 between -180 and 180.
func (b Box) wrapped() Box {
	if b.East-b.West >= 360 {
		b.West, b.East = -180, 180
	}
	for _, longitude := range []*float64{&b.West, &b.East} {
		if math.Abs(*longitude) > 180 {
			*longitude = math.Round((*longitude-math.Copysign(360, *longitude))*1e9) / 1e9
		}
	}
	return b
}

func (b Box) crosses() bool { return b.West > b.East }

// around returns a box that holds the others. It crosses the 180th meridian only if one of them does.
func around(boxes []Box) (all Box) {
	crossing := slices.ContainsFunc(boxes, Box.crosses)
	for _, b := range distinct(boxes) {
		if b.crosses() {
			b.East += 360
		}
		if crossing && b.West < 0 {
			b.West, b.East = b.West+360, b.East+360
		}
		if !all.Known {
			all = b
		}
		all.South, all.North = min(all.South, b.South), max(all.North, b.North)
		all.West, all.East = min(all.West, b.West), max(all.East, b.East)
	}
	return all.wrapped()
}
