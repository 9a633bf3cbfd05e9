package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
	"github.com/cairn-federation/cairn/tests/solr"
)

// Objects come in packages of four: an EML document and three data objects, of
// which every eighth package has a resource map for the last.
const (
	packageSize = 4
	mapEvery    = 8
	vocabulary  = 50_000
	researchers = 2000
)

var (
	syllables   = strings.Fields("ba ce di fo gu ha ke li mo nu pa re si to vu wa xe yi zo bra cle dri flo gru lan mer nor pol ros sal tun ver kim lut mag nep qua rin sod tek")
	endings     = []string{"", "", "", "s", "ing", "ed", "ation", "al"}
	stopWords   = strings.Fields("the of and in to a for with on at by is are")
	dataFormats = strings.Fields("text/csv text/csv text/csv text/plain image/tiff netCDF-4 application/octet-stream")
)

// word has only letters, and differs for each number.
func word(n int) string {
	var spelt string
	for rest := n + len(syllables); rest > 0; rest /= len(syllables) {
		spelt += syllables[rest%len(syllables)]
	}
	return spelt + endings[n%len(endings)]
}

func researcher(n int) string { return fmt.Sprintf("CN=researcher %d,DC=example,DC=org", n) }

func repository(n int) string { return fmt.Sprint("urn:node:repository", n) }

func seriesOf(pack int) string { return fmt.Sprint("doi:10.5063/S", pack/2) }

// skewed favours small numbers: each tenfold range is as likely as the next.
func skewed(r *rand.Rand, least, most int) int {
	return int(float64(least) * math.Pow(float64(most)/float64(least), r.Float64()))
}

// author draws words by Zipf's law.
type author struct {
	*rand.Rand
	ranks *rand.Zipf
}

func newAuthor(seed int) author {
	r := rand.New(rand.NewPCG(uint64(seed), 1))
	return author{r, rand.NewZipf(r, 1.05, 3, vocabulary-1)}
}

func (a author) text(words int) string {
	list := make([]string, words)
	for i := range list {
		if i > 0 && a.IntN(4) == 0 {
			list[i] = stopWords[a.IntN(len(stopWords))]
		} else {
			list[i] = word(int(a.ranks.Uint64()))
		}
	}
	return strings.Join(list, " ")
}

func (a author) dataset(pid string) solr.Dataset {
	begin := time.Date(1950+a.IntN(70), 1, 1+a.IntN(365), 0, 0, 0, 0, time.UTC)
	end := begin.AddDate(0, a.IntN(60), 0)
	west, south := a.NormFloat64()*15-100, a.NormFloat64()*6+45
	degrees := func(n float64) string { return fmt.Sprintf("%.3f", n) }
	set := solr.Dataset{
		ID:         pid,
		Title:      a.text(6 + a.IntN(8)),
		Abstract:   a.text(40+a.IntN(80)) + ".",
		Published:  end.Format(time.DateOnly),
		Begin:      begin.Format(time.DateOnly),
		End:        end.Format(time.DateOnly),
		Places:     []solr.Place{{Description: a.text(3), West: degrees(west), East: degrees(west + 1), North: degrees(south + 1), South: degrees(south)}},
		Attributes: []solr.Attribute{{Name: a.text(1), Definition: a.text(5), Unit: "meter"}},
	}
	for range 1 + a.IntN(2) {
		set.Creators = append(set.Creators, solr.Creator{Given: word(a.IntN(300)), Surname: word(skewed(a.Rand, 100, 10_000))})
	}
	for range 2 + a.IntN(4) {
		set.Keywords = append(set.Keywords, word(skewed(a.Rand, 5, 5000)))
	}
	return set
}

// searchObject returns an object, with its bytes if CNs keep them.
func searchObject(i int) (*dataone.SystemMetadata, []byte) {
	pid, pack, a := object(i), i/packageSize, newAuthor(i)
	var m *dataone.SystemMetadata
	var content []byte
	switch first := pack * packageSize; {
	case i == first:
		content = a.dataset(pid).EML()
		m = testcluster.Metadata(pid, "", content)
		m.FormatID = solr.EMLFormat
		linkVersions(m, pack)
	case i == first+packageSize-1 && pack%mapEvery == 0:
		content = solr.ResourceMap(pid, object(first), []string{object(first + 1), object(first + 2)})
		m = testcluster.Metadata(pid, "", content)
		m.FormatID = solr.MapFormat
	default:
		m = testcluster.Metadata(pid, "", []byte(pid))
		m.FormatID = dataFormats[a.IntN(len(dataFormats))]
		m.Size = int64(skewed(a.Rand, 100, 1<<30))
		m.FileName = a.text(1) + ".dat"
	}
	deposit(m, pack)
	return m, content
}

// linkVersions makes one pair of packages in five the two versions of a series.
func linkVersions(m *dataone.SystemMetadata, pack int) {
	switch pack % 10 {
	case 0:
		m.SeriesID, m.ObsoletedBy = seriesOf(pack), object((pack+1)*packageSize)
	case 1:
		m.SeriesID, m.Obsoletes = seriesOf(pack), object((pack-1)*packageSize)
	}
}

// deposit sets what the objects of a pair of packages share.
func deposit(m *dataone.SystemMetadata, pack int) {
	r := rand.New(rand.NewPCG(uint64(pack/2), 2))
	m.RightsHolder = researcher(skewed(r, 10, researchers))
	m.Submitter = m.RightsHolder
	m.AuthoritativeMemberNode = repository(skewed(r, 1, 40))
	m.ReplicationPolicy = &dataone.ReplicationPolicy{ReplicationAllowed: new(false)}
	m.Archived = r.IntN(50) == 0

	const years = 20 * 365 * 24 * time.Hour
	m.DateUploaded = dataone.TimeOf(time.Date(2005, 1, 1, 0, 0, 0, 0, time.UTC)).Add(time.Duration(r.Int64N(int64(years))))
	m.DateSysMetadataModified = m.DateUploaded

	switch colleague := researcher(skewed(r, 10, researchers)); r.IntN(10) {
	case 0: // private
	case 1:
		m.AccessPolicy = testcluster.Allow(dataone.Read, colleague)
	case 2:
		m.AccessPolicy = testcluster.Allow(dataone.Write, colleague)
	default:
		m.AccessPolicy = testcluster.Allow(dataone.Read, "public")
	}
}
