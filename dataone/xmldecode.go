package dataone

import (
	"encoding/xml"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/xmltext"
)

// ParseXML fills doc from a version 1 or 2 document in any common encoding.
// Elements may come in any order, but an unknown or repeated one is an error,
// so that a typing mistake never drops a rule in silence. Errors are
// InvalidRequest.
func ParseXML(data []byte, doc Document) error {
	name, _ := doc.root()
	if err := parseDocument(data, name, reflect.ValueOf(doc).Elem()); err != nil {
		return InvalidRequest.Errorf("the %s document is malformed: %s", name, Describe(err))
	}
	return nil
}

func parseDocument(data []byte, name string, v reflect.Value) error {
	r, start, err := xmltext.Open(data)
	if err != nil {
		return err
	}
	if !strings.EqualFold(start.Name.Local, name) {
		return fmt.Errorf("its root element is <%.60s>", start.Name.Local)
	}
	if err := parseElement(r, start, v); err != nil {
		return err
	}
	return r.Close()
}

// ignored holds the schema's elements that Cairn reads past.
var ignored = []string{"traceInformation", "preference"}

func parseElement(r *xmltext.Reader, start xml.StartElement, v reflect.Value) error {
	switch v.Kind() {
	case reflect.Slice:
		v.Grow(1)
		v.SetLen(v.Len() + 1)
		return parseElement(r, start, v.Index(v.Len()-1))
	case reflect.Pointer:
		if v.Type().Elem().Kind() == reflect.Struct {
			v.Set(reflect.New(v.Type().Elem()))
			return parseStruct(r, start, v.Elem())
		}
	case reflect.Struct:
		return parseStruct(r, start, v)
	}
	text, err := r.Content(func(child xml.StartElement) error {
		return fmt.Errorf("<%s> holds text, not the element <%.60s>", start.Name.Local, child.Name.Local)
	})
	if err != nil {
		return err
	}
	return parseScalar(start.Name.Local, text, v)
}

func parseStruct(r *xmltext.Reader, start xml.StartElement, v reflect.Value) error {
	s := shapeOf(v.Type())
	for _, attr := range start.Attr {
		if i := indexOf(s.attrs, attr.Name.Local); i >= 0 && attr.Name.Space == "" {
			if err := parseScalar(attr.Name.Local, attr.Value, v.FieldByIndex(s.attrs[i].index)); err != nil {
				return err
			}
		}
	}
	var seen uint64
	text, err := r.Content(func(child xml.StartElement) error {
		i := indexOf(s.elements, child.Name.Local)
		if i < 0 {
			if slices.Contains(ignored, child.Name.Local) {
				return r.Skip()
			}
			return fmt.Errorf("<%s> has no element <%.60s>; check its spelling", start.Name.Local, child.Name.Local)
		}
		value := v.FieldByIndex(s.elements[i].index)
		if seen&(1<<i) != 0 && value.Kind() != reflect.Slice {
			return fmt.Errorf("<%s> appears twice", child.Name.Local)
		}
		seen |= 1 << i
		return parseElement(r, child, value)
	})
	if err != nil {
		return err
	}
	// Zero is a real size, so only here can its absence be told.
	if i := indexOf(s.elements, "size"); i >= 0 && seen&(1<<i) == 0 {
		return errors.New("<size> is missing")
	}
	if sum, isChecksum := v.Addr().Interface().(*Checksum); isChecksum {
		sum.Value = withLeadingZeros(sum.Algorithm, strings.TrimSpace(text))
		return nil
	}
	if s.text != nil {
		return parseScalar(start.Name.Local, text, v.FieldByIndex(s.text.index))
	}
	return nil
}

func indexOf(fields []field, name string) int {
	return slices.IndexFunc(fields, func(f field) bool { return f.name == name })
}

var subjectElements = []string{"subject", "contactSubject", "submitter", "rightsHolder", "hasMember", "isMemberOf", "equivalentIdentity"}

// unwrap reads a line break that an editor put in, with its indentation, as one space.
func unwrap(text string) string {
	if !strings.ContainsAny(text, "\r\n") {
		return text
	}
	var lines []string
	for _, line := range strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		if line = strings.Trim(line, " \t"); line != "" {
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, " ")
}

func parseScalar(name, text string, v reflect.Value) (err error) {
	text = strings.Trim(text, " \t\r\n")
	if text == "" && name != "size" {
		return nil
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	want := "a whole number in range"
	switch {
	case v.Kind() == reflect.String && slices.Contains(subjectElements, name):
		v.SetString(unwrap(text))
	case v.Kind() == reflect.String:
		v.SetString(text)
	case v.Type() == timeType:
		var t Time
		t, err = ParseTime(text)
		v.SetInt(int64(t))
		want = "a time such as 2026-01-31T14:00:00Z"
	case v.CanInt():
		var n int64
		n, err = strconv.ParseInt(text, 10, v.Type().Bits())
		v.SetInt(n)
	case v.CanUint():
		var n uint64
		n, err = strconv.ParseUint(text, 10, 64)
		v.SetUint(n)
	default:
		var b bool
		b, err = strconv.ParseBool(text)
		v.SetBool(b)
		want = "true or false"
	}
	if err != nil {
		return fmt.Errorf("%s is %.60q, not %s", name, text, want)
	}
	return nil
}
