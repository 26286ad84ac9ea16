from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('billing', '0017_paid_up'),
    ]

    operations = [
        migrations.AddField(
            model_name='closing',
            name='owed_cents',
            field=models.BigIntegerField(help_text='At its end. Empty before release 1.6.', null=True),
        ),
    ]
