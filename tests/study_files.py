"""Studies from plain data, and what their runs say."""

from ruamel.yaml import YAML


def saved(folder, written):
    yaml = YAML(typ="safe")
    yaml.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    yaml.dump(written, folder / "study.yaml")
    return folder


def warnings_of(results):
    return "\n".join(results.to_dict()["warnings"])
