package folder

import (
	"maps"
	"path"

	"hzip/format"
)

// WithoutLineage returns a folder's files as release 1.1 would have written them.
func WithoutLineage(files map[string]string) (map[string]string, error) {
	old := maps.Clone(files)
	shrunk := map[format.PartName]int64{}
	for name, content := range files {
		if _, isPart := format.ParsePartName(path.Base(name)); !isPart {
			continue
		}
		file := []byte(content)
		label, _ := findLabel(file, 0)
		label.Origin = nil
		file, err := finishPart(file[:format.PartDataOffset+label.Part.Held()], label, recoveryOf(file))
		if err != nil {
			return nil, err
		}
		old[name] = string(file)
		shrunk[label.Part.Name] = int64(len(content) - len(file))
	}

	for name, content := range files {
		if _, isRecord := format.ParseRecordName(name); !isRecord {
			continue
		}
		record, err := parseRecordFile([]byte(content))
		if err != nil {
			return nil, err
		}
		record.Lineage = nil
		for i := range record.Parts {
			record.Parts[i].Size -= shrunk[record.Parts[i].Name]
		}
		file, err := recordFile(record)
		if err != nil {
			return nil, err
		}
		old[name] = string(file)
	}
	return old, nil
}

// AsBuiltOnEarlierRecord returns a part as release 1.1 would have written it before the record
// on which it builds was in place.
func AsBuiltOnEarlierRecord(part string) (name, content string, err error) {
	file := []byte(part)
	label, _ := findLabel(file, 0)
	label.Origin = nil
	label.Part.Name.Generation--
	file, err = finishPart(file[:format.PartDataOffset+label.Part.Held()], label, recoveryOf(file))
	return partPath(label.Part.Name), string(file), err
}
