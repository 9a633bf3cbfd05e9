package fsm

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

// checkDecoded compares what a view gives for each name with its record.
func checkDecoded(t tester, v *View) {
	t.Helper()
	for k, record := range v.scan(names.key(), nil) {
		if !reflect.DeepEqual(v.storedName(k.text()), decode[name](v, record)) {
			t.Fatal(k.text(), "is kept otherwise than it is stored")
		}
		if _, stamp := v.Stamped(k.text()); stamp != v.stamp(hashOf(record)) {
			t.Fatal(k.text(), "is kept with another stamp than its record has")
		}
	}
}

// fill sets every pointer, and gives every list so many entries. With zero, what they lead to is empty.
func fill(value reflect.Value, entries int) {
	switch value.Kind() { //nolint:exhaustive // the default has the rest
	case reflect.Pointer:
		value.Set(reflect.New(value.Type().Elem()))
		fill(value.Elem(), entries)
	case reflect.Slice:
		value.Set(reflect.MakeSlice(value.Type(), entries, entries))
		for i := range entries {
			fill(value.Index(i), entries)
		}
	case reflect.Struct:
		for _, field := range value.Fields() {
			fill(field, entries)
		}
	case reflect.String:
		value.SetString("xx"[:entries])
	case reflect.Bool:
		value.SetBool(entries > 0)
	default: // a number; a map would panic, since asStored copies none
		value.Set(reflect.ValueOf(entries).Convert(value.Type()))
	}
}

// wipe clears all that can be reached from a value.
func wipe(value reflect.Value) {
	switch value.Kind() { //nolint:exhaustive // the others lead nowhere
	case reflect.Pointer:
		if !value.IsNil() {
			wipe(value.Elem())
		}
	case reflect.Slice:
		for i := range value.Len() {
			wipe(value.Index(i))
		}
	case reflect.Struct:
		for _, field := range value.Fields() {
			wipe(field)
		}
	}
	value.SetZero()
}

func TestAKeptNameIsLikeItsRecordAndSharesNothing(t *testing.T) {
	for entries := range 3 {
		var original, stored name
		fill(reflect.ValueOf(&original).Elem(), entries)
		check(t, decoding.Unmarshal(encode(original), &stored))
		kept := original.asStored()
		wipe(reflect.ValueOf(&original).Elem())
		if !reflect.DeepEqual(kept, stored) {
			t.Errorf("with %d entries:\nkept   %+v\nstored %+v", entries, kept.Object, stored.Object)
		}
	}
}

func TestAViewKeepsItsOwnVersionOfAnObject(t *testing.T) {
	m := withPublicObject(t)
	m.view(func(old *View) {
		old.Object("p").Meta.AccessPolicy.Allow[0].Subjects[0] = "CN=scribble"
		checkDecoded(t, old)
		m.do(&SetAccess{Target: Target{"p", 1}})
		checkDecoded(t, old)
	})
	m.view(func(v *View) {
		if _, err := v.Lookup(Caller{}, "p", dataone.Read); !errors.Is(err, dataone.NotAuthorized) {
			t.Error("after the revocation:", err)
		}
	})
}

func TestAnEndedDraftIsNotKept(t *testing.T) {
	for what, end := range map[string]func(*machine){
		"released": func(m *machine) { m.must(m.try(Caller{Subject: "CN=owner"}, &Release{ID: "x"})) },
		"expired":  func(m *machine) { m.pass(DefaultSettings().ReservationTTL) },
	} {
		m := newMachine(t)
		m.do(&upgrade{Format: 2, Settings: DefaultSettings()})
		m.must(m.try(Caller{Subject: "a", Role: MemberNode}, &Enrol{Document: nodeDocument("a"), Store: "one", Run: "run"}))
		m.must(m.try(Caller{Subject: "CN=owner", Via: "a"}, &SaveDraft{Meta: metadata("x"), Run: "run"}))
		end(m)
		m.view(func(v *View) {
			if d, _ := v.DraftOn("a", "x"); d != nil {
				t.Error("a draft is there after it was", what)
			}
		})
	}
}

func TestARecordThatOutgrowsTheCacheLeavesIt(t *testing.T) {
	for what, policy := range map[string]dataone.AccessPolicy{
		"a long subject":      readBy("CN=" + strings.Repeat("x", 1000)),
		"many short subjects": readBy(slices.Repeat([]string{"x"}, 300)...),
	} {
		m := withPublicObject(t)
		m.view(func(old *View) {
			m.do(&SetAccess{Target: Target{"p", 1}, Policy: policy})
			old.Object("p") // which must not bring the public record back
		})
		m.view(func(v *View) {
			if _, err := v.Lookup(Caller{}, "p", dataone.Read); !errors.Is(err, dataone.NotAuthorized) {
				t.Errorf("with %s, the public gets %v", what, err)
			}
			if _, kept := v.decoded.find(v, "p"); kept {
				t.Errorf("a record with %s is kept", what)
			}
		})
	}
}
