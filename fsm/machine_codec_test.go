package fsm

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

const shapesFile = "testdata/stored-shapes.txt"

var rewriteShapes = flag.Bool("rewrite-shapes", false, "rewrite "+shapesFile)

// records are the types of the stored values. The commands come from their table.
var records = []reflect.Type{
	reflect.TypeFor[Caller](), reflect.TypeFor[counters](), reflect.TypeFor[kindCount](), reflect.TypeFor[eventCount](), reflect.TypeFor[recount](), reflect.TypeFor[account](), reflect.TypeFor[bucket](),
	reflect.TypeFor[dataone.Error](), reflect.TypeFor[Event](), reflect.TypeFor[dataone.Group](), reflect.TypeFor[Watch](), reflect.TypeFor[row](),
	reflect.TypeFor[name](), reflect.TypeFor[Notice](), reflect.TypeFor[Settings](), reflect.TypeFor[Node](), reflect.TypeFor[dataone.ObjectFormat](),
	reflect.TypeFor[version](), reflect.TypeFor[SyncFailure](), reflect.TypeFor[censusRow](), reflect.TypeFor[reopening](),
	reflect.TypeFor[Dataset](), reflect.TypeFor[DatasetVersion](), reflect.TypeFor[fileRow](),
	reflect.TypeFor[backupRecord](), reflect.TypeFor[damageRow](), reflect.TypeFor[auditCount](),
	reflect.TypeFor[Note](), reflect.TypeFor[ceiling](),
	reflect.TypeFor[Use](), reflect.TypeFor[unfinishedUpload](), reflect.TypeFor[clearing](), reflect.TypeFor[groupCharge](),
	reflect.TypeFor[DOI](), reflect.TypeFor[Item](), reflect.TypeFor[Place](), reflect.TypeFor[Submission](),
	reflect.TypeFor[clicks](), reflect.TypeFor[itemMark](), reflect.TypeFor[ObjectUsage](), reflect.TypeFor[usage.Tally](),
}

var numberedTag = regexp.MustCompile(`^\d+,keyasint(,omitempty)?$`)

// describeShape adds a line for each stored field that a type reaches.
func describeShape(t *testing.T, typ reflect.Type, lines map[string]bool) {
	switch typ.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		describeShape(t, typ.Elem(), lines)
	case reflect.Struct:
		for _, f := range reflect.VisibleFields(typ) {
			tag := f.Tag.Get("cbor")
			if !f.IsExported() || f.Anonymous && tag == "" || tag == "-" {
				continue
			}
			if !numberedTag.MatchString(tag) {
				t.Errorf("%v.%s would enter the log and the digest under its name; tag it `cbor:\"-\"`, or give it a number in a new format", typ, f.Name)
			}
			lines[fmt.Sprintf("%v %s %v", typ, strings.Replace(tag, ",keyasint", "", 1), f.Type)] = true
			describeShape(t, f.Type, lines)
		}
	}
}

// Many stored types are also sent as JSON or XML. A field for those must not
// change what is stored, and one that does must be meant to.
func TestStoredShapesChangeOnlyOnPurpose(t *testing.T) {
	lines := map[string]bool{}
	for _, typ := range records {
		describeShape(t, typ, lines)
	}
	for number, row := range commands[1:] {
		if row.op == nil {
			continue
		}
		lines[fmt.Sprintf("command %02d %v since %d", number+1, reflect.TypeOf(row.op), row.since)] = true
		describeShape(t, reflect.TypeOf(row.op), lines)
	}
	if *rewriteShapes {
		check(t, os.WriteFile(shapesFile, []byte(strings.Join(slices.Sorted(maps.Keys(lines)), "\n")+"\n"), 0o644))
	}
	known, err := os.ReadFile(shapesFile)
	check(t, err)
	for line := range strings.Lines(string(known)) {
		line = strings.TrimSpace(line)
		if !lines[line] {
			t.Errorf("stored data has %q, which is gone", line)
		}
		delete(lines, line)
	}
	for line := range lines {
		t.Errorf("%q is new, and an older CN would stop at it; write it only in a new format, then run with -rewrite-shapes", line)
	}
}

func TestEveryStoredTypeIsAmongTheRecords(t *testing.T) {
	readAs := regexp.MustCompile(`\b(?:get|decode)\[([\w.]+)\]`)
	for file, source := range sources(t, ".") {
		for _, match := range readAs.FindAllStringSubmatch(source, -1) {
			listed := slices.ContainsFunc(records, func(typ reflect.Type) bool { return strings.TrimPrefix(typ.String(), "fsm.") == match[1] })
			if !listed && !slices.Contains([]string{"int64", "string", "dataone.Time", "Row"}, match[1]) {
				t.Errorf("%s reads a %s, which records does not list", file, match[1])
			}
		}
	}
}
