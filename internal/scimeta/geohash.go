package scimeta

import "strings"

// geohashFields are by the length of their hashes.
var geohashFields = strings.Fields("geohash_1 geohash_2 geohash_3 geohash_4 geohash_5 geohash_6 geohash_7 geohash_8 geohash_9")

func (f Fields) addGeohashes(places []Place) {
	var boxes []Box
	for _, p := range places {
		boxes = append(boxes, p.Box)
	}
	for _, box := range distinct(boxes) {
		hash := geohash(box.centre())
		for i, name := range geohashFields {
			f.add(name, hash[:i+1])
		}
	}
}

func (b Box) centre() (latitude, longitude float64) {
	if b.crosses() {
		b.East += 360
	}
	if longitude = (b.West + b.East) / 2; longitude > 180 {
		longitude -= 360
	}
	return (b.South + b.North) / 2, longitude
}

// geohash halves the longitudes and the latitudes in turn, five times for each character.
func geohash(latitude, longitude float64) string {
	const alphabet = "0123456789bcdefghjkmnpqrstuvwxyz"
	type axis struct{ value, low, high float64 }
	this, next := axis{longitude, -180, 180}, axis{latitude, -90, 90}
	hash := make([]byte, len(geohashFields))
	for i := range hash {
		bits := 0
		for range 5 {
			bits *= 2
			if middle := (this.low + this.high) / 2; this.value >= middle {
				this.low = middle
				bits++
			} else {
				this.high = middle
			}
			this, next = next, this
		}
		hash[i] = alphabet[bits]
	}
	return string(hash)
}
