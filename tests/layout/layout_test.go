package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

const module = "github.com/cairn-federation/cairn/"

// common is what any node's own code may build on.
const common = "dataone dataone/client internal/auth internal/concurrent/* internal/domain/* internal/protocol/* internal/text/* " +
	"internal/store/blob internal/store/disk internal/web/landing internal/web/site"

// mayImport lists, from the bottom up, what each package may import from this
// module. The first pattern that matches the package counts.
var mayImport = [][2]string{
	{"internal/concurrent/budget", "dataone internal/concurrent/*"},
	{"internal/concurrent/*", "internal/concurrent/notify"},
	{"internal/domain/terms", ""},
	{"internal/text/*", "internal/domain/terms internal/text/*"},
	{"internal/solr/*", "internal/domain/pasted internal/solr/* internal/text/*"},
	{"dataone", "internal/text/*"},
	{"dataone/client", "dataone internal/concurrent/notify"},
	{"internal/solr", "dataone internal/solr/*"},
	{"internal/scimeta", "dataone internal/domain/formatlist internal/text/*"},
	{"internal/domain/dataset", "dataone dataone/client internal/domain/* internal/scimeta internal/text/fold"},
	{"internal/domain/fileformat", "dataone internal/domain/* internal/scimeta internal/text/*"},
	{"internal/domain/pasted", "dataone dataone/client internal/text/*"},
	{"internal/domain/portable", "dataone internal/domain/usage"},
	{"internal/domain/record", "dataone internal/scimeta internal/text/*"},
	{"internal/domain/*", "dataone internal/domain/terms internal/text/*"},
	{"internal/web/site", "dataone internal/domain/*"},
	{"internal/web/landing", "dataone internal/domain/* internal/scimeta internal/text/* internal/web/site"},
	{"internal/store/blob", "dataone internal/concurrent/notify internal/store/disk"},
	{"internal/store/blob/blobtest", "dataone internal/store/blob"},
	{"internal/store/*", "internal/concurrent/* internal/store/disk"},
	{"internal/auth", "dataone internal/text/* internal/store/disk"},
	{"internal/protocol/api", "dataone"},
	{"internal/protocol/*", "dataone dataone/client internal/auth internal/concurrent/* internal/domain/terms internal/protocol/* " +
		"internal/store/disk internal/text/doi"},
	{"fsm", "dataone internal/concurrent/feed internal/concurrent/notify internal/domain/access internal/domain/formatlist " +
		"internal/domain/portable internal/domain/terms internal/domain/usage internal/protocol/api internal/text/doi internal/text/pinned internal/store/kv"},
	{"cluster", "internal/concurrent/notify internal/protocol/api internal/store/disk internal/store/raftlog"},
	{"internal/mn/*", common + " internal/mn/*"},
	{"internal/cn/coordinator", common + " fsm cluster"},
	{"internal/cn/eventlog", common + " fsm"},
	{"internal/cn/identity", common + " internal/cn/coordinator fsm"},
	{"internal/cn/members", common + " internal/cn/coordinator fsm"},
	{"internal/cn/metadata", common + " internal/cn/coordinator internal/scimeta fsm"},
	{"internal/cn/audit", common + " internal/cn/identity internal/cn/members fsm"},
	{"internal/cn/*", common + " internal/cn/* internal/store/postings internal/scimeta internal/solr internal/solr/* fsm cluster"},
	{"internal/web/deposit", "internal/scimeta internal/web/site"},
	{"internal/web/devoidc", "internal/auth internal/web/site"},
	{"internal/web/finding", common + " internal/solr internal/solr/*"},
	{"internal/web/*", common + " fsm"},
	{"httpapi", common + " internal/mn/bag internal/solr"},
	{"httpapi/mnapi", common + " httpapi internal/mn/* internal/solr"},
	{"httpapi/cnapi", common + " httpapi internal/mn/bag internal/cn/* internal/web/* internal/scimeta internal/solr " +
		"internal/solr/* fsm"},
	{"internal/node", common + " internal/mn/* internal/cn/* internal/web/* internal/store/kv fsm cluster httpapi httpapi/*"},
	{"internal/cli/*", common + " internal/cli/* internal/solr/* internal/scimeta"},
	{"cmd/cairn", common + " internal/cli/* internal/web/devoidc internal/web/devagency internal/scimeta internal/mn/* internal/node"},
	{"internal/testenv", ""},
	{"testcluster", common + " internal/mn/* internal/node internal/testenv fsm cluster"},
	{"tests/model", "internal/testenv testcluster"},
}

// onlyIn keeps the libraries that shape a layer within it.
var onlyIn = map[string]string{
	"github.com/cockroachdb/pebble/":  "internal/store/*",
	"github.com/hashicorp/raft":       "cluster internal/store/raftlog",
	"github.com/hashicorp/memberlist": "cluster",
	"github.com/blevesearch/":         "internal/cn/index internal/solr/schema internal/store/postings internal/text/fold",
	"github.com/tus/":                 "internal/mn/unfinished",
	"github.com/gorilla/mux":          "httpapi",
}

// The rules may use no other outside library, since each must answer alike on every CN.
const rulesMayUse = "github.com/fxamacker/cbor/v2 github.com/google/uuid github.com/hashicorp/go-hclog github.com/hashicorp/golang-lru/v2"

// must stands in for the harness's, which would link the whole server into this test.
func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func matchesAny(patterns, name string) bool {
	return slices.ContainsFunc(strings.Fields(patterns), func(pattern string) bool {
		matches, _ := path.Match(pattern, name)
		return matches
	})
}

func TestImportsPointOneWay(t *testing.T) {
	source, files := os.DirFS(testenv.Root()), 0
	must(t, fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "bin", "dist", "bench", "tests", "testdata"}, entry.Name()):
			return fs.SkipDir
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			files++
			checkImports(t, name)
		}
		return nil
	}))
	if files <= 100 {
		t.Error("too few files were checked")
	}
}

// A model that used the product's code would share its faults.
func TestTheModelImportsNothingOfTheProduct(t *testing.T) {
	names, err := fs.Glob(os.DirFS(testenv.Root()), "tests/model/*.go")
	must(t, err)
	for _, name := range names {
		checkImports(t, name)
	}
	if len(names) == 0 {
		t.Error("too few files were checked")
	}
}

// Tests that drive these programs take long, and `make test` leaves out their folders.
func TestChromiumAndSeaweedFSRunOnlyInTheirOwnFolders(t *testing.T) {
	source := os.DirFS(testenv.Root())
	names, err := fs.Glob(source, "tests/*/*_test.go")
	must(t, err)
	homes := map[string]string{"OpenBrowser": "tests/browser", "testcluster.S3": "tests/s3"}
	for _, name := range names {
		content, err := fs.ReadFile(source, name)
		must(t, err)
		for function, home := range homes {
			if strings.Contains(string(content), function+"(") && path.Dir(name) != home {
				t.Errorf("%s calls %s, which belongs in %s", name, function, home)
			}
		}
	}
	if len(names) == 0 {
		t.Error("too few files were checked")
	}
}

func checkImports(t *testing.T, name string) {
	dir := path.Dir(name)
	rule := slices.IndexFunc(mayImport, func(rule [2]string) bool { return matchesAny(rule[0], dir) })
	if rule < 0 {
		t.Errorf("%s has no place in mayImport", dir)
		return
	}
	file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(testenv.Root(), name), nil, parser.ImportsOnly)
	must(t, err)
	for _, spec := range file.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value)
		own, isOwn := strings.CutPrefix(imported, module)
		if isOwn && !matchesAny(mayImport[rule][1], own) {
			t.Errorf("%s may not import %s", name, own)
		}
		for library, users := range onlyIn {
			if strings.HasPrefix(imported, library) && !matchesAny(users, dir) {
				t.Errorf("%s imports %s, which belongs in %s", name, imported, users)
			}
		}
		if outside := !isOwn && strings.Contains(imported, "."); outside && (dir == "fsm" || dir == "dataone") && !matchesAny(rulesMayUse, imported) {
			t.Errorf("%s may not import %s", name, imported)
		}
	}
}
